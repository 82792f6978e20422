"""Best-known values that a user supplies for the objective: a number, a mapping, or a CSV file."""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.files.paths import path_of
from solvers.files.reading import Note
from solvers.files.text import read_text
from solvers.objectives.objective import Objective
from solvers.problems.arrays import shown
from solvers.problems.distributions import parse_number
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS

_MAX_BYTES = 20_000_000
_NAME_COLUMNS = ("name", "instance")
_VALUE_COLUMNS = ("bestknown", "upperbound", "ub", "bks", "best", "optimum")
_NEEDS_HEADER = (
    "needs the columns `name` and `best_known` (or `upper_bound`), "
    "or just two columns and no header."
)
_ENDING = re.compile(r"\.(?:txt|csv|tsv|json|dat|dzn|fjs|xlsx)$")
_WHOLE = re.compile(
    r"-?[0-9]{1,16}(?:[.,]0{1,2})?|-?[0-9][.,][0-9]{1,15}e\+?[0-9]{1,2}", re.IGNORECASE
)
#: But not 1,300, which may have a thousands separator.
_REAL = re.compile(
    r"(?!-?[1-9][0-9]{0,2},[0-9]{3}$)-?[0-9]{1,16}(?:[.,][0-9]{1,20})?(?:e[-+]?[0-9]{1,2})?",
    re.IGNORECASE,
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


def _read_table(path: Path, found: list[Instance]) -> dict[str, float]:
    """The values of those instances that it names."""
    rows, objective = _read_rows(path), found[0].criterion
    header = list(map(_squeezed, rows[0][1])) if rows else []
    own = _squeezed(objective.name)
    columns = (*_VALUE_COLUMNS, own, f"total{own}", "value")
    name_at = next((header.index(each) for each in _NAME_COLUMNS if each in header), 0)
    value_at = next((header.index(each) for each in columns if each in header), None)
    if value_at is None and not (header[1:] and all(re.match(r"\d|$", c) for c in header[1:])):
        other = f" Its makespans are no values of {objective.name}." * ("makespan" in header)
        raise InputError(f"best_known: {path} {_NEEDS_HEADER}{other}")
    body = rows if value_at is None else rows[1:]
    padded = [[cell.strip() for cell in row] + [""] * (len(header) - len(row)) for _, row in body]
    meant = _meanings([cells[name_at] for cells in padded], found)
    values: dict[str, float] = {}
    for (number, _), cells in zip(body, padded, strict=True):
        where = f"best_known: {path}, line {number}"
        if len(cells) > len(header):
            raise InputError(f"{where} has {len(cells)} cells, but the first has {len(header)}.")
        if (instance := meant.get(cells[name_at])) is None:
            continue
        if not _is_about(instance, dict(zip(header, cells, strict=True))):
            continue
        if value_at is None and cells[1:-1] not in (
            [],
            [str(instance.jobs), str(instance.machines)],
        ):
            raise InputError(
                f"{where} does not say which number is the {objective.words}. It {_NEEDS_HEADER}"
            )
        cell = cells[-1 if value_at is None else value_at]
        if cell in ("", "-"):
            continue
        value = _value(cell, objective, where)
        if (first := values.setdefault(instance.name, value)) != value:
            raise InputError(f"{where}: {instance.name} already has the value {first}. Keep one.")
    return values


def _squeezed(heading: str) -> str:
    return re.sub(r"[\s_-]", "", heading.lower())


def _is_about(instance: Instance, row: Mapping[str, str]) -> bool:
    """One table may serve several studies, if it has a column `problem` or `objective`."""
    objective, problem = _squeezed(row.get("objective", "")), row.get("problem")
    if objective[:1].isalpha() and objective != _squeezed(instance.objective):
        return False
    return problem not in PROBLEMS or problem == instance.problem


def _value(cell: str, objective: Objective, where: str) -> float:
    cell, real = cell.replace("\u2212", "-"), objective.decimals or objective.is_real
    if (_REAL if real else _WHOLE).fullmatch(cell):
        value = Decimal(cell.replace(",", "."))
        if int(value.as_tuple().exponent) > 0:  # a spreadsheet shows 1278 as 1.28E+03
            raise InputError(f"{where}: {cell} has lost its last digits. Save it in plain digits.")
        if value == int(value):
            return int(value)
        if real:
            return float(value)
    kind = "number" if real else "whole number"
    raise InputError(f"{where}: {shown(cell)} is not a {kind} in plain digits.")
