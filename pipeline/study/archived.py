"""`{archived: PATH}` in a study file: instances, a solver or a winner exactly as a study had them.

`shoplab archive` writes it for whatever a path inside the archive cannot name.
"""

import base64
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pipeline.study.borrowing import ArchivedWinner, Loan
from pipeline.study.document import Document
from solvers.errors import InputError
from solvers.external.bundle import ABOVE, read_bytes
from solvers.external.command import file_digest
from solvers.external.source import Source
from solvers.external.storing import from_stored_form
from solvers.files.paths import path_of
from solvers.problems.instance import Instance
from solvers.problems.original import Original

T = TypeVar("T")

KEY = "archived"
_DESCRIPTION = "source.json"


def read_archived(document: Document, base: Path) -> None:
    """Replace each such value in the document's data by what it stands for."""

    def read(value: Any, reader: Callable[[Path], T], *place: str | int) -> T | None:
        if not (isinstance(value, dict) and list(value) == [KEY]):
            return None
        path = path_of(str(value[KEY]), base)
        with document.at(*place):
            try:
                return reader(path)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(
                    f"{path} is not what `shoplab archive` writes for this key."
                ) from None

    def read_instances(section: Any, *place: str) -> None:
        if isinstance(section, dict) and isinstance(entries := section.get("instances"), list):
            section["instances"] = [
                each
                for index, entry in enumerate(entries)
                for each in read(entry, _instances, *place, "instances", index) or [entry]
            ]

    read_instances(document.data)
    variants = document.data.get("variants") if isinstance(document.data, dict) else None
    for name, variant in variants.items() if isinstance(variants, dict) else ():
        if isinstance(variant, dict):
            read_instances(variant.get("tune"), "variants", name, "tune")
            if source := read(variant.get("solver"), _source, "variants", name, "solver"):
                variant["solver"] = source
            if winner := read(variant.get("params_from"), _winner, "variants", name, "params_from"):
                variant["params_from"] = winner


def instance_line(form: Mapping[str, Any], original: tuple[str, bytes] | None) -> bytes:
    """A line for a file of instances. Any code that `form` refers to belongs in `code_folder`."""
    if original:
        form = {**form, "original": [original[0], base64.b64encode(original[1]).decode()]}
    return json.dumps(form).encode() + b"\n"


def code_folder(code: str) -> str:
    """Beside a file of instances: the folder of their problem or objective."""
    return f"code-{code}"


def source_files(source: Source) -> Iterator[tuple[str, bytes, bool]]:
    """Each file of its folder: the path there, the content, and whether it is executable."""
    yield _DESCRIPTION, json.dumps(source.described(), indent=1).encode() + b"\n", False
    places = _places([file.path for file in source.bundle.files])
    for place, file in zip(places, source.bundle.files, strict=True):
        yield place, file.content, file.executable


def _places(paths: list[str]) -> list[str]:
    depth = max((path.split("/").count("..") for path in paths), default=0)
    return [os.path.normpath("/".join(["files", *[ABOVE] * depth, path])) for path in paths]


def _source(folder: Path) -> Source:
    """Its key comes from the files as they are now, so an edit counts like any other."""
    described = json.loads(read_bytes(folder / _DESCRIPTION))
    places = _places([path for path, *_ in described["files"]])
    source = Source.from_described(described, [read_bytes(folder / place) for place in places])
    if source.installed and (executable := shutil.which(source.target[0])):
        return replace(source, installed=file_digest(Path(executable)))
    return source


def _instances(path: Path) -> list[Instance]:
    code = cache(lambda code: _source(path.with_name(code_folder(code))).to_bytes())
    found: list[Instance] = []
    firsts: dict[tuple[str, str], Instance] = {}  # so that they share one copy of a user's code
    for form in map(json.loads, read_bytes(path).splitlines()):
        original = form.pop("original", None)
        instance = from_stored_form(form, code)
        first = firsts.setdefault((instance.problem, instance.criterion.key), instance)
        instance = replace(instance, criterion=first.criterion, own_problem=first.own_problem)
        if original:
            file = Original(original[0], base64.b64decode(original[1]))
            instance = replace(instance, original=file)
        found.append(instance)
    if not found:
        raise InputError(f"{path} holds no instances.")
    return found


def _winner(path: Path) -> ArchivedWinner:
    loan = Loan.from_dict(json.loads(read_bytes(path)))
    return ArchivedWinner(study=loan.name.study, variant=loan.name.variant, loan=loan)
