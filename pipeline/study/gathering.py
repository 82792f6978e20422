"""Gathers what planning has read, so that a study can be archived after its files have changed."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline.store.inputs import Inputs
from pipeline.study.plan import Plan
from solvers.errors import InputError
from solvers.external.bundle import locate, relative_name
from solvers.external.imports import Imports
from solvers.external.program import Program
from solvers.files.paths import path_of


def gather_inputs(
    plan: Plan, data: Mapping[str, Any], base: Path, read: dict[Path, bytes]
) -> Inputs:
    """`data` holds the study's keys as they were written, and `read` what was recorded.

    An instance's file outside the study's folder is left out: the store has the instance.
    """
    by_path = {relative_name(path, base): content for path, content in read.items()}
    files = {path: content for path, content in by_path.items() if not path.startswith("../")}
    named = {}
    for table in filter(None, map(table_of, data["variants"].values())):
        if (path := relative_name(path_of(table, base), base)) in by_path:
            files[path], named[table] = by_path[path], [path]
    tunings = [variant.tune for variant in plan.spec.variants.values() if variant.tune]
    readers = readers_in([plan.spec.instances, *(tune.instances for tune in tunings)])
    samplers = (tune.sampler for tune in tunings if tune.sampler and ":" in tune.sampler)
    for name in dict.fromkeys([*readers, *samplers]):
        with suppress(InputError):  # the study can run all the same, and `archive` names the lack
            code = _code_of(name.rpartition(":")[0], locate(".", base))
            files, named[name] = files | code, list(code)
    winners = {
        variant.family or variant.name: variant.loan.to_dict()
        for variant in plan.variants
        if variant.loan and variant.loan.name.study
    }
    return Inputs(files, named, _originals(plan), winners)


def table_of(variant: Any) -> str | None:
    """The path of a variant's table of results, as it is written."""
    table = variant.get("results") if isinstance(variant, Mapping) else None
    path = table.get("path") if isinstance(table, Mapping) else table
    return None if path is None else str(path)


def readers_in(entries: Any) -> Iterator[str]:
    """Also those of a generator's `base`."""
    if isinstance(entries, list | tuple):
        for entry in entries:
            yield from readers_in(entry)
    elif isinstance(entries, Mapping):
        yield from readers_in(entries.get("base"))
        if isinstance(reader := entries.get("reader"), str):
            yield reader


def _code_of(where: str, base: Path) -> dict[str, bytes]:
    """Of a script or a module. What it finds along sys.path is laid beside it."""
    imports, home = Imports(base), base
    if where.endswith(".py"):
        home = (script := locate(where, base)).parent
        imports.follow([script], home)
    else:
        imports.follow([], home, [where])
    contents, code = {file.path: file.content for file in imports.bundle().files}, {}
    for path, known_as in imports.files.items():
        place = path
        if known_as:
            top, _, inner = known_as.removeprefix("<").partition(">/")
            place = Path(os.path.normpath(home / (path.name if inner == "." else f"{top}/{inner}")))
        code[relative_name(place, base)] = contents[relative_name(path, base)]
    return code


def _originals(plan: Plan) -> dict[str, tuple[str, bytes]]:
    """An opaque instance is its file, so the store has that already."""
    return {
        instance.digest: (instance.original.name, instance.original.content)
        for variant in plan.variants
        if isinstance(variant.solver, Program) and variant.solver.conventions.input == "original"
        for instance in [*plan.instances, *(variant.tuning.instances if variant.tuning else [])]
        if instance.original and not instance.definition.opaque
    }
