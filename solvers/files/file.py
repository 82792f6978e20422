"""One file's instances, in whichever format its content shows."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from solvers.errors import InputError
from solvers.files.assignments import NotAssignments, assigns_array, read_assignments
from solvers.files.blocks import refuse_claimed_size
from solvers.files.json_form import json_values
from solvers.files.lookalikes import settle
from solvers.files.named_arrays import read_named
from solvers.files.reading import Options, Reading, UnknownLayout, picked, within
from solvers.files.recognise import read_grid
from solvers.files.rows import split_text
from solvers.files.text import decode, read_bytes
from solvers.files.workbook import read_workbook
from solvers.problems.instance import Instance
from solvers.problems.labels import printable
from solvers.sets.members import SETS, Member, members
from solvers.sets.published import Record, record_of, with_record

MAX_BYTES = 128_000_000

Note = Callable[[str], None]

# Also after a comment or a code fence, so that the message is about JSON.
_JSON = re.compile(r"(?:\s*+(?://|#|```).*+){0,20}+\s*+(?:\{|\[\s*+[\[{\]])")
#: A table as Python, NumPy or JSON prints it.
_LIST_OF_NUMBERS = re.compile(r"\s*+\[\s*+\[[\s\[]*+[-\d.]")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_file(path: Path, options: Options, note: Note, pick: str | None = None) -> list[Instance]:
    """All its instances, or the one that `pick` numbers or names. `note` hears how it was read."""
    raw = read_bytes(path, MAX_BYTES)
    with within(str(path)), _pointing_to_readers():
        if options.reader:
            readings, encoding = options.reader(path), "UTF-8"
        elif raw.startswith(_ZIP):
            readings, encoding, pick = read_workbook(raw, options, pick), "UTF-8", None
        else:
            readings, encoding = _text(raw, options)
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
        found, known = [], 0
        for index in chosen:
            with within(f"instance {index + 1}" if several else readings[index].place):
                instance = _instance(readings[index], names[index])
            record = record_of(instance)
            if record is None and not several:
                record = _by_checksum(raw, instance)
            if record and several and not readings[index].name:
                instance = replace(instance, name=record.name)
            known += bool(record and record.upper and instance.best_known is None)
            found.append(with_record(instance, record))
    if any(readings[index].how for index in chosen):
        note(_summary(path, [readings[index] for index in chosen], found, encoding, known))
    return found


@contextmanager
def _pointing_to_readers() -> Iterator[None]:
    try:
        yield
    except UnknownLayout as error:
        raise InputError(
            f"{error}\nIf the file is right as it is, its layout is unknown to shoplab. A study "
            "can read it with a function of yours: put `reader: file.py:function` beside `path:`."
        ) from None


def _text(raw: bytes, options: Options) -> tuple[list[Reading], str]:
    if raw.startswith(_OLD_EXCEL):
        raise InputError("it is an old or encrypted Office file. Save it as plain .xlsx or CSV.")
    text, encoding = decode(raw)
    if options.format == "json" or (_JSON.match(text) and not _LIST_OF_NUMBERS.match(text)):
        readings = _json(text, options)
    elif assigns_array(text):
        readings = _assignments(text, options)
    else:
        if options.format is None:
            refuse_claimed_size(text)
        readings = read_grid(split_text(text), options)
    return settle(readings, options), encoding


def _assignments(text: str, options: Options) -> list[Reading]:
    try:
        return [read_named(read_assignments(text), options)]
    except NotAssignments as fault:
        try:
            return read_grid(split_text(text), options)
        except InputError as error:
            raise (fault if isinstance(error, UnknownLayout) or "[" in text else error) from None


def _json(text: str, options: Options) -> list[Reading]:
    values = [
        each for top in json_values(text) for each in (top if isinstance(top, list) else [top])
    ]
    if not values or not all(isinstance(each, Mapping) for each in values):
        raise UnknownLayout(
            'JSON must hold objects such as {"problem": "flowshop", "times": [[3, 2]]}.'
        )
    readings = []
    for number, each in enumerate(values, 1):
        if "problem" not in each:
            with within(f"instance {number}" if values[1:] else ""):
                readings.append(read_named(each, options))
        elif options.format not in (None, "json") or options.layout == "machines":
            raise InputError(
                "it is JSON, where `times` has a row for each job. Give no format or layout."
            )
        else:
            readings.append(Reading.of_form(each))
    return readings


def _instance(reading: Reading, name: str) -> Instance:
    given = reading.fields.get("name")
    instance = Instance.from_dict(
        reading.fields | {"name": printable(name) if given is None else given}
    )
    if reading.by_size_line and not record_of(instance):
        turned = (
            Instance.from_dict({"problem": "flowshop", "times": instance.shop.times.T})
            if instance.jobs <= 800
            else None
        )
        if turned and (record := record_of(turned)):
            raise InputError(
                f"read sideways, it is the benchmark {record.name}, so its size line may give the "
                "machines first. Give --format matrix, and --layout jobs or machines for its rows."
            )
    return instance


@cache
def _checksums() -> dict[str, Member]:
    return {member.sha256: member for member in members().values()}


def _by_checksum(raw: bytes, instance: Instance) -> Record | None:
    """The record of a published file whose numbers are not known here, with either line ending."""
    unix = raw.replace(b"\r\n", b"\n")
    for form in (raw, unix, unix.replace(b"\n", b"\r\n")):
        if member := _checksums().get(hashlib.sha256(form).hexdigest()):
            # A format or layout given by the user may have made another instance of the file.
            (usual,) = read_grid(split_text(decode(raw)[0]), Options())
            same = Instance.from_dict(usual.fields).digest == instance.digest
            return member.record if same and instance.problem == SETS[member.set].problem else None
    return None


def _summary(
    path: Path, readings: Sequence[Reading], found: Sequence[Instance], encoding: str, known: int
) -> str:
    first, problems = found[0], " and ".join(dict.fromkeys(each.problem for each in found))
    if found[1:]:
        what = f"{len(found)} {problems} instances"
    else:
        word = "stages" if first.problem == "hybrid_flowshop" else "machines"
        what = f"a {problems} of {first.jobs} jobs and {first.machines} {word}"
    said = [f"{path}: read as {what}", *dict.fromkeys(each.how for each in readings if each.how)]
    if first.machine_names and not found[1:]:
        names = first.machine_names
        said.append(
            f"machines {', '.join([*names[:8], '...', names[-1]] if names[10:] else names)}"
        )
    if readings[0].by_size_line and first.jobs < first.machines and not known:
        said.append("if the size line gives the machines first, add --format matrix and --layout")
    if any((each.shop.times == 0).any() for each in found):
        said.append("a time of 0 still takes its turn, so the job does not skip that machine")
    if encoding != "UTF-8":
        said.append(f"text taken as {encoding}")
    if known:
        said.append(
            "a published benchmark, so with its best-known makespan"
            if not found[1:]
            else f"{known} with a published best-known makespan"
        )
    if ignored := list(dict.fromkeys(each for reading in readings for each in reading.ignored)):
        said.append(f"ignored {', '.join(ignored)}")
    return f"{'; '.join(said)}."
