"""One file's instances, in whichever format its content shows."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from solvers.errors import InputError, suggest
from solvers.instances import vocabulary
from solvers.instances.blocks import refuse_claimed_size
from solvers.instances.cells import is_number
from solvers.instances.json_form import json_values
from solvers.instances.published import Record, record_of, with_record
from solvers.instances.reading import Options, Reading
from solvers.instances.recognise import read_grid
from solvers.instances.rows import split_text
from solvers.instances.sets import SETS, Member, members
from solvers.instances.text import decode, read_bytes
from solvers.instances.workbook import read_sheets
from solvers.problems.instance import Instance
from solvers.problems.labels import printable

MAX_BYTES = 128_000_000

Note = Callable[[str], None]

# Also after a comment or a code fence, so that the message is about JSON.
_JSON = re.compile(r"(?:\s*+(?://|#|```).*+){0,20}+\s*+(?:\{|\[\s*+[\[{\]])")
#: A table as Python, NumPy or JSON prints it.
_LISTS = re.compile(
    r"\s*+(?:\w++ *+= *+)?\[\s*+\[([-\d\s.,]++(?:\][\s,]*+\[[-\d\s.,]++)*+)\][\s,]*+\]\s*+"
)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_file(path: Path, options: Options, note: Note, pick: str | None = None) -> list[Instance]:
    """All its instances, or the one that `pick` numbers or names. `note` hears how it was read."""
    raw = read_bytes(path, MAX_BYTES)
    with _within(str(path)):
        readings, encoding = _readings(raw, options, pick)
        stem, several = printable(path.stem) or "instance", len(readings) > 1
        names = [
            each.name or f"{stem}#{n}" if several else each.name or stem
            for n, each in enumerate(readings, 1)
        ]
        chosen = range(len(names)) if pick is None or raw.startswith(_ZIP) else [_pick(pick, names)]
        found, known = [], 0
        for index in chosen:
            with _within(f"instance {index + 1}" if several else ""):
                instance = _instance(readings[index], names[index])
            record = record_of(instance)
            if record is None and not several:
                record = _by_checksum(raw, instance)
            if record and several and not readings[index].name:
                instance = replace(instance, name=record.name)
            known += bool(record and record.upper and instance.best_known is None)
            found.append(with_record(instance, record))
    if readings[0].how:
        note(_summary(path, [readings[index] for index in chosen], found, encoding, known))
    return found


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def _readings(raw: bytes, options: Options, pick: str | None) -> tuple[list[Reading], str]:
    if raw.startswith(_OLD_EXCEL):
        raise InputError("it is an old or encrypted Office file. Save it as plain .xlsx or CSV.")
    if raw.startswith(_ZIP):
        return _workbook(raw, options, pick), "UTF-8"
    text, encoding = decode(raw)
    if options.format != "json" and (lists := _LISTS.fullmatch(text)):
        rows = re.sub(r"\][\s,]*+\[", "\n", " ".join(lists[1].split())).replace(",", " ")
        return read_grid(split_text(rows), options._replace(format="bare")), encoding
    if options.format != "json" and not _JSON.match(text):
        if options.format is None:
            refuse_claimed_size(text)
        return read_grid(split_text(text), options), encoding
    if options.format not in (None, "json") or options.layout == "machines":
        raise InputError(
            "it is JSON, where `times` has a row for each job. Give no format or layout."
        )
    values = [
        each for top in json_values(text) for each in (top if isinstance(top, list) else [top])
    ]
    if not values or not all(isinstance(each, Mapping) for each in values):
        raise InputError(
            'JSON must hold objects such as {"problem": "flowshop", "times": [[3, 2]]}.'
        )
    return [
        Reading(each, "", None if each.get("name") is None else str(each["name"]))
        for each in values
    ], encoding


def _workbook(raw: bytes, options: Options, pick: str | None) -> list[Reading]:
    sheets, hidden = read_sheets(raw)
    titles = [
        title
        for title, grid in sheets.items()
        if any(is_number(cell) for row in grid.rows for cell in row.cells)
    ]
    if not titles:
        raise InputError("no visible sheet holds numbers, so there are no processing times.")
    if titles[1:] and pick is None:
        titles = _sheets_of_times(titles)
    readings = []
    for title in titles if pick is None else [titles[_pick(pick, titles)]]:
        advice = " (add #NAME to the path to read one sheet)" if titles[1:] and not pick else ""
        with _within(f"sheet {title!r}{advice}"):
            found = read_grid(sheets[title], options)
        if titles[1:] and len(found) == 1:
            found[0].name = printable(title)
        readings += found
    skipped = [title for title, grid in sheets.items() if grid.rows and title not in titles]
    readings[0].ignored += [f"sheet {title!r}" for title in skipped + hidden]
    return readings


def _sheets_of_times(titles: list[str]) -> list[str]:
    for title in filter(vocabulary.changes_problem, titles):
        raise InputError(
            f"sheet {title!r} seems to belong to the times in another sheet, and that problem "
            "needs the JSON form. To read one sheet as a flow shop, add #NAME to the path."
        )
    return [title for title in titles if not vocabulary.is_side_sheet(title)] or titles


def _pick(pick: str, names: Sequence[str]) -> int:
    lowered = [name.lower() for name in names]
    if pick.isdecimal() and len(pick) < 9 and 1 <= int(pick) <= len(names):
        return int(pick) - 1
    if pick.lower() in lowered:
        return lowered.index(pick.lower())
    advice = "" if pick.isdecimal() or len(names) == 1 else f" {suggest(pick, names)}"
    raise InputError(f"there is no #{pick}: its instances are #1 to #{len(names)}.{advice}")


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
    said = [f"{path}: read as {what}", *dict.fromkeys(reading.how for reading in readings)]
    if first.machine_names and not found[1:]:
        names = first.machine_names
        said.append(
            f"machines {', '.join([*names[:8], '...', names[-1]] if names[10:] else names)}"
        )
    if readings[0].by_size_line and first.jobs < first.machines and not known:
        said.append("if the size line gives the machines first, add --format matrix and --layout")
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
