"""Best-known makespans that a user supplies: a number, a mapping, or a CSV file."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.instances.distributions import parse_number
from solvers.instances.files import Note
from solvers.instances.paths import path_of
from solvers.instances.text import read_text
from solvers.problems.arrays import shown
from solvers.problems.instance import Instance

_MAX_BYTES = 20_000_000
_NAME_COLUMNS = ("name", "instance")
_VALUE_COLUMNS = ("bestknown", "upperbound", "ub", "bks", "best", "optimum", "makespan")
_HEADER = re.compile(r"""(?:^|[,;\t])[ "]*(?:name|instance)[ "]*[,;\t]""", re.IGNORECASE)


def with_best_known(found: list[Instance], given: Any, base: Path, note: Note) -> list[Instance]:
    """The user's values replace the published ones. An instance with none keeps what it has."""
    given, names = parse_number(given), {instance.name for instance in found}
    if isinstance(given, Mapping):
        values = {str(name): parse_number(value) for name, value in given.items()}
        for name in values.keys() - names:
            raise InputError(f"best_known: no instance is called {name!r}. {suggest(name, names)}")
    elif isinstance(given, str | Path):
        values = _read_table(path_of(str(given), base))
        if not values.keys() & names:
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


def _read_table(path: Path) -> dict[str, int]:
    lines = read_text(path, _MAX_BYTES)[0].split("\n")
    kept = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;") and line[0] != "#"]
    # Titles may stand above the header.
    top = next((at for at, (_, line) in enumerate(kept[:10]) if _HEADER.search(line)), 0)
    kept = kept[top:]
    delimiter = next((each for each in "\t;," if kept and each in kept[0][1]), " ")
    try:
        rows = [
            (number, next(csv.reader([line.rstrip()], delimiter=delimiter, skipinitialspace=True)))
            for number, line in kept
        ]
    except csv.Error as error:
        raise InputError(f"best_known: {path} is not a CSV file: {error}.") from None
    header = [re.sub(r"[\s_-]", "", cell.lower()) for cell in rows[0][1]] if rows else []
    name_at = next((header.index(each) for each in _NAME_COLUMNS if each in header), 0)
    value_at = next((header.index(each) for each in _VALUE_COLUMNS if each in header), None)
    if value_at is None and (len(header) != 2 or not re.match(r"\d", header[1])):
        raise InputError(
            f"best_known: {path} needs the columns `name` and `best_known` (or `upper_bound`), "
            "or just two columns and no header."
        )
    values: dict[str, int] = {}
    for number, row in rows if value_at is None else rows[1:]:
        where = f"best_known: {path}, line {number}"
        if len(row) > len(header):
            raise InputError(f"{where} has {len(row)} cells, but the first has {len(header)}.")
        cells = [cell.strip() for cell in row] + [""] * len(header)
        name, cell = cells[name_at], cells[1 if value_at is None else value_at]
        if not name or cell in ("", "-"):
            continue
        if not (whole := re.fullmatch(r"([0-9]{1,16})(?:[.,]0{1,2})?", cell)):
            raise InputError(f"{where}: {shown(cell)} is not a whole number in plain digits.")
        if values.setdefault(name, int(whole[1])) != int(whole[1]):
            raise InputError(f"{where}: {name} already has the value {values[name]}. Keep one.")
    return values
