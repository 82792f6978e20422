"""One file's instances, in whichever format its content shows."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.external.own_problem import OwnProblem
from solvers.files.assignments import NotAssignments, assigns_array, read_assignments
from solvers.files.blocks import refuse_claimed_size
from solvers.files.json_form import json_values
from solvers.files.lookalikes import settle
from solvers.files.named_arrays import read_named
from solvers.files.own_forms import (
    declared_reader,
    has_fields,
    read_declared,
    read_own,
    read_returned,
)
from solvers.files.reading import Options, Reader, Reading, UnknownLayout, picked, within
from solvers.files.recognise import read_grid
from solvers.files.rows import split_text
from solvers.files.text import decode, read_bytes
from solvers.files.workbook import read_workbook
from solvers.problems.arrays import shown
from solvers.problems.instance import Instance, instance_from
from solvers.problems.labels import printable
from solvers.problems.original import Original
from solvers.problems.protocol import Problem

MAX_BYTES = 128_000_000

# Also after a comment or a code fence, so that the message is about JSON.
_JSON = re.compile(r"(?:\s*+(?://|#|```).*+){0,20}+\s*+(?:\{|\[\s*+[\[{\]])")
#: A table as Python, NumPy or JSON prints it.
_LIST_OF_NUMBERS = re.compile(r"\s*+\[\s*+\[[\s\[]*+[-\d.]")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Content(NamedTuple):
    """What a file holds, as the problem and objective that it is written for."""

    raw: bytes
    encoding: str
    several: bool  # also if only one of them was picked
    readings: list[Reading]
    instances: list[Instance]  # one for each reading


def read_file(
    path: Path, options: Options, pick: str | None = None, problem: Problem | None = None
) -> Content:
    """All its instances, or the one that `pick` numbers or names.

    `problem` is the one that is asked for. It matters if it is a user's, whose fields and reader
    no file can name.
    """
    raw, encoding = read_bytes(path, MAX_BYTES), "UTF-8"
    is_part = pick is not None and raw.startswith(_ZIP)  # one sheet of a workbook
    own = problem if isinstance(problem, OwnProblem) else None
    with within(str(path)), _pointing_to_readers():
        if options.reader:
            readings = _by_reader(path, options.reader, own)
        elif own and declared_reader(own) and not any(options) and not _is_form(raw, own):
            readings = read_declared(path, own)
        elif raw.startswith(_ZIP):
            readings, pick = read_workbook(raw, options, pick), None
        else:
            readings, encoding = _text(raw, options, own)
        stem, several = printable(path.stem) or "instance", len(readings) > 1
        names = [
            each.name or f"{stem}#{n}" if several else each.name or stem
            for n, each in enumerate(readings, 1)
        ]
        if pick and pick.lower() not in map(str.lower, names):
            names = [
                each.alias if each.alias and each.alias.lower() == pick.lower() else name
                for each, name in zip(readings, names, strict=True)
            ]
        chosen = range(len(names)) if pick is None else [picked(pick, names)]
        found = []
        for index in chosen:
            with within(f"instance {index + 1}" if several else readings[index].place):
                found.append(_instance(readings[index], names[index]))
    if not several and not is_part:
        found = [replace(found[0], original=Original(path.name, raw))]
    return Content(raw, encoding, several, [readings[index] for index in chosen], found)


@contextmanager
def _pointing_to_readers() -> Iterator[None]:
    try:
        yield
    except UnknownLayout as error:
        raise InputError(
            f"{error}\nIf the file is right as it is, its layout is unknown to shoplab. A study "
            "can read it with a function of yours: put `reader: file.py:function` beside `path:`."
        ) from None


def _by_reader(path: Path, reader: Reader, own: OwnProblem | None) -> list[Reading]:
    name = reader.name
    return [
        read_returned(form, own, name)
        if own
        else Reading.of_form(form, f"by {name}", f"what {name} returned")
        for form in reader.read(path)
    ]


def _is_form(raw: bytes, own: OwnProblem) -> bool:
    """Whether it is JSON with the problem's fields, as `shoplab generate` writes it."""
    with suppress(InputError):
        text = decode(raw)[0]
        return bool(_JSON.match(text)) and all(has_fields(each, own) for each in _objects(text))
    return False


def _text(raw: bytes, options: Options, own: OwnProblem | None) -> tuple[list[Reading], str]:
    if raw.startswith(_OLD_EXCEL):
        raise InputError("it is an old or encrypted Office file. Save it as plain .xlsx or CSV.")
    text, encoding = decode(raw)
    if options.format == "json" or (_JSON.match(text) and not _LIST_OF_NUMBERS.match(text)):
        readings = _json(text, options, own)
    elif assigns_array(text):
        readings = _assignments(text, options, own)
    else:
        if options.format is None:
            refuse_claimed_size(text)
        readings = read_grid(split_text(text), options)
    return settle(readings, options), encoding


def _assignments(text: str, options: Options, own: OwnProblem | None) -> list[Reading]:
    try:
        values = read_assignments(text)
        return [read_own(values, own, options) if own else read_named(values, options)]
    except NotAssignments as fault:
        try:
            return read_grid(split_text(text), options)
        except InputError as error:
            raise (fault if isinstance(error, UnknownLayout) or "[" in text else error) from None


def _objects(text: str) -> list[Mapping[str, Any]]:
    values = [
        each for top in json_values(text) for each in (top if isinstance(top, list) else [top])
    ]
    if not values or not all(isinstance(each, Mapping) for each in values):
        raise UnknownLayout(
            'JSON must hold objects such as {"problem": "flowshop", "times": [[3, 2]]}.'
        )
    return values


def _json(text: str, options: Options, own: OwnProblem | None) -> list[Reading]:
    values, readings = _objects(text), []
    for number, each in enumerate(values, 1):
        if own or "problem" not in each:
            with within(f"instance {number}" if values[1:] else ""):
                readings.append(read_own(each, own, options) if own else read_named(each, options))
        elif options.format not in (None, "json") or options.layout == "machines":
            raise InputError(
                "it is JSON, where `times` has a row for each job. Give no format or layout."
            )
        else:
            readings.append(Reading.of_form(each))
    return readings


def _instance(reading: Reading, name: str) -> Instance:
    given = reading.fields.get("name")
    form = reading.fields | {"name": printable(name) if given is None else given}
    if reading.problem:
        return instance_from(form, reading.problem)
    if isinstance(named := form.get("problem"), str) and ".py:" in named:
        raise InputError(
            f"it is written for the problem {shown(named)}, but shoplab runs no code that a data "
            "file names. Give the problem yourself, with --problem or a study's `problem`."
        )
    return Instance.from_dict(form)
