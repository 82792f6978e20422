"""Best-known makespans that a user supplies: a number, a mapping, or a CSV file."""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.files.file import Note
from solvers.files.paths import path_of
from solvers.files.text import read_text
from solvers.problems.arrays import shown
from solvers.problems.distributions import parse_number
from solvers.problems.instance import Instance

_MAX_BYTES = 20_000_000
_NAME_COLUMNS = ("name", "instance")
_VALUE_COLUMNS = ("bestknown", "upperbound", "ub", "bks", "best", "optimum", "makespan")
_NEEDS_HEADER = (
    "needs the columns `name` and `best_known` (or `upper_bound`), "
    "or just two columns and no header."
)
_ENDING = re.compile(r"\.(?:txt|csv|tsv|json|dat|dzn|fjs|xlsx)$")
_WHOLE = re.compile(
    r"([0-9]{1,16})(?:[.,]0{1,2})?|([0-9][.,][0-9]{1,15}e\+?[0-9]{1,2})", re.IGNORECASE
)
_HEADER = re.compile(r"""(?:^|[,;\t])[ "]*(?:name|instance)[ "]*[,;\t]""", re.IGNORECASE)


def with_best_known(found: list[Instance], given: Any, base: Path, note: Note) -> list[Instance]:
    """The user's values replace the published ones. An instance with none keeps what it has."""
    given, names = parse_number(given), {instance.name for instance in found}
    if isinstance(given, Mapping):
        meant = _meanings(list(map(str, given)), found)
        for name in map(str, given):
            if name not in meant:
                hint = suggest(name, sorted(names))
                raise InputError(f"best_known: no instance is called {name!r}. {hint}")
        values = {meant[str(name)].name: parse_number(value) for name, value in given.items()}
    elif isinstance(given, str | Path):
        values = _read_table(path_of(str(given), base), found)
        if not values:
            raise InputError(f"best_known: {given} has no row for {found[0].name} or the others.")
    elif len(found) == 1:
        values = {found[0].name: given}
    else:
        raise InputError(
            f"best_known: one value cannot serve {len(found)} instances. "
            "Give a mapping from names to values, or a CSV file of them."
        )
    if left := [instance.name for instance in found if instance.name not in values]:
        note(f"best_known has no value for {len(left)} of the instances, such as {left[0]}.")
    return [_with_value(each, values[each.name]) if each.name in values else each for each in found]


def _with_value(instance: Instance, value: Any) -> Instance:
    try:
        return instance.with_best_known(value)
    except InputError as error:
        raise InputError(f"{instance.name}: {error}") from None


def _meanings(written: list[str], found: list[Instance]) -> dict[str, Instance]:
    """The instance for each name. Case and a file's ending count only to tell two apart."""
    exact = {instance.name: instance for instance in found}
    meant = {name: exact[name] for name in written if name in exact}
    uses = Counter(name.casefold() for name in exact)
    loose = {name.casefold(): each for name, each in exact.items() if name not in meant}
    for name in written:
        for key in name.casefold(), _ENDING.sub("", name.casefold()):
            if uses[key] == 1 and key in loose:
                meant.setdefault(name, loose[key])
    return meant


def _read_rows(path: Path) -> list[tuple[int, list[str]]]:
    lines = read_text(path, _MAX_BYTES)[0].split("\n")
    kept = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;") and line[0] != "#"]
    # Titles may stand above the header.
    top = next((at for at, (_, line) in enumerate(kept[:10]) if _HEADER.search(line)), 0)
    kept = kept[top:]
    delimiter = next((each for each in "\t;," if kept and each in kept[0][1]), " ")
    try:
        return [
            (number, next(csv.reader([line.rstrip()], delimiter=delimiter, skipinitialspace=True)))
            for number, line in kept
        ]
    except csv.Error as error:
        raise InputError(f"best_known: {path} is not a CSV file: {error}.") from None


def _read_table(path: Path, found: list[Instance]) -> dict[str, int]:
    """The values of those instances that it names."""
    rows = _read_rows(path)
    header = [re.sub(r"[\s_-]", "", cell.lower()) for cell in rows[0][1]] if rows else []
    name_at = next((header.index(each) for each in _NAME_COLUMNS if each in header), 0)
    value_at = next((header.index(each) for each in _VALUE_COLUMNS if each in header), None)
    if value_at is None and not (header[1:] and all(re.match(r"\d|$", c) for c in header[1:])):
        raise InputError(f"best_known: {path} {_NEEDS_HEADER}")
    body = rows if value_at is None else rows[1:]
    padded = [[cell.strip() for cell in row] + [""] * (len(header) - len(row)) for _, row in body]
    meant = _meanings([cells[name_at] for cells in padded], found)
    values: dict[str, int] = {}
    for (number, _), cells in zip(body, padded, strict=True):
        where = f"best_known: {path}, line {number}"
        if len(cells) > len(header):
            raise InputError(f"{where} has {len(cells)} cells, but the first has {len(header)}.")
        if (instance := meant.get(cells[name_at])) is None:
            continue
        if value_at is None and cells[1:-1] not in (
            [],
            [str(instance.jobs), str(instance.machines)],
        ):
            raise InputError(
                f"{where} does not say which number is the makespan. It {_NEEDS_HEADER}"
            )
        cell = cells[-1 if value_at is None else value_at]
        if cell in ("", "-"):
            continue
        value = _whole(cell, where)
        if (first := values.setdefault(instance.name, value)) != value:
            raise InputError(f"{where}: {instance.name} already has the value {first}. Keep one.")
    return values


def _whole(cell: str, where: str) -> int:
    if match := _WHOLE.fullmatch(cell):
        value = Decimal(match[1] or match[2].replace(",", "."))
        if int(value.as_tuple().exponent) > 0:  # a spreadsheet shows 1278 as 1.28E+03
            raise InputError(f"{where}: {cell} has lost its last digits. Save it in plain digits.")
        if value == int(value):
            return int(value)
    raise InputError(f"{where}: {shown(cell)} is not a whole number in plain digits.")
