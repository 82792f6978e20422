"""From what a user writes to instances: names, paths, patterns and a study's entries."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.instances.best_known import with_best_known
from solvers.instances.fetch import load_members
from solvers.instances.files import Note, read_file
from solvers.instances.generate import generate
from solvers.instances.paths import locate, missing, named_apart, path_of
from solvers.instances.reading import Options
from solvers.instances.sets import select
from solvers.problems.arrays import shown
from solvers.problems.instance import Instance

_PATH_KEYS = ("path", "format", "layout", "best_known")


def _ignore(_: str) -> None:
    pass


def load_instances(
    reference: str,
    *,
    base: Path,
    format: str | None = None,
    layout: str | None = None,
    note: Note = _ignore,
) -> list[Instance]:
    """The instances of a name, range, set, file, `file#3`, folder or pattern. Never none.

    A file hides a benchmark of the same name, and a benchmark set hides a folder.
    """
    if not reference.strip():
        raise InputError("the name of an instance is empty. Try ta001, or a file's path.")
    options, unknown_member = Options.given(format, layout), None
    if not os.path.isfile(path_of(reference, base)):  # noqa: PTH113 (Path's can raise)
        try:
            members = select(reference)
        except InputError as error:  # taillard/*.txt may yet be files
            members, unknown_member = None, error
        if members:
            if os.path.isdir(path_of(reference, base)):  # noqa: PTH112
                note(f"{reference} is the benchmark set. For the folder, write ./{reference}")
            return load_members(members, note)
    paths, pick = locate(reference, base, note)
    if not paths:
        raise unknown_member or InputError(missing(reference, base))
    return named_apart({path: read_file(path, options, note, pick) for path in paths})


def instances_from_entry(
    entry: str | Mapping[str, Any], *, base: Path, note: Note = _ignore
) -> list[Instance]:
    """One item of a study's `instances`: a reference, `{path: ...}` or `{generate: ...}`."""
    if not isinstance(entry, Mapping):
        return load_instances(_reference(entry, "an instance"), base=base, note=note)
    if "generate" in entry:
        return _generated({str(key): value for key, value in entry.items()}, base, note)
    for key in entry:
        if key not in _PATH_KEYS:
            raise InputError(f"unknown key {shown(key)}. {suggest(key, (*_PATH_KEYS, 'generate'))}")
    if "path" not in entry:
        raise InputError("it needs `path` (a file, a set or a name) or `generate` (a problem).")
    found = load_instances(
        _reference(entry["path"], "path"),
        base=base,
        format=entry.get("format"),
        layout=entry.get("layout"),
        note=note,
    )
    if entry.get("best_known") is None:
        return found
    return with_best_known(found, entry["best_known"], base, note)


def _reference(value: Any, what: str) -> str:
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if type(value) is int:  # a file or folder called 2024
        return shown(value)
    raise InputError(f"{what} must be a name or a path, not {shown(value)}.")


def _generated(settings: dict[str, Any], base: Path, note: Note) -> list[Instance]:
    problem = settings.pop("generate")
    if "base" in settings and problem == "transport_flowshop":
        given = settings["base"]
        settings["base"] = [
            instance
            for entry in (given if isinstance(given, list | tuple) else [given])
            for instance in (
                [entry]
                if isinstance(entry, Instance)
                else instances_from_entry(entry, base=base, note=note)
            )
        ]
    return generate(problem, **settings)
