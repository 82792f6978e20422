"""Which of a study's instances each row of a table is about."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.quoting import words
from pipeline.quoting.sheet import Sheet
from pipeline.quoting.words import squeezed
from pipeline.report.factors import factor_names, level_of
from solvers.problems.instance import Instance

_SIZE = re.compile(r"(?:[a-z]+ ?)?\(?(\d+) *[x×*/,] *(\d+)\)?", re.IGNORECASE)  # noqa: RUF001
_ENDING = re.compile(r"\.(?:txt|csv|json|dat|dzn|fjs|xlsx)$", re.IGNORECASE)


class Subjects(NamedTuple):
    #: The factors whose levels make a class. Empty if each row is about one instance.
    by: list[str]
    #: The columns that say so.
    columns: list[int]
    #: For each row, its instances. None of them if it is a total, or about others.
    instances: list[list[Instance]]


def key_headings(instances: Sequence[Instance]) -> set[str]:
    factors = map(squeezed, factor_names(instances))
    return {*words.INSTANCE, *words.CLASS, *words.FACTOR, *words.ALGORITHM, *factors}


def find_subjects(sheet: Sheet, instances: Sequence[Instance]) -> Subjects | None:
    """None if no row is about any of these instances."""
    found = _by_instance(sheet, instances) or _by_class(sheet, instances)
    return found if found and any(found.instances) else None


def _by_instance(sheet: Sheet, instances: Sequence[Instance]) -> Subjects | None:
    exact, alike = {each.name: [each] for each in instances}, defaultdict(list)
    for each in instances:
        alike[_loosely(each.name)].append(each)
    loose = {name: some for name, some in alike.items() if len(some) == 1}
    headed = [at for at, each in enumerate(sheet.headings) if squeezed(each) in words.INSTANCE]
    unheaded = [] if sheet.column(key_headings(instances) - words.ALGORITHM) == 0 else [0]
    for column in headed or unheaded:
        cells = sheet.cells(column)
        meant = [exact.get(cell) or loose.get(_loosely(cell), []) for cell in cells]
        if any(meant):
            return Subjects([], [column], meant)
    return None


def _loosely(name: str) -> str:
    """Equal for ta001, Ta1 and ta_001.txt."""
    parts = re.findall(r"\d+|[^\W\d_]+", _ENDING.sub("", name).casefold())
    return " ".join(part.lstrip("0") or "0" for part in parts)


def _by_class(sheet: Sheet, instances: Sequence[Instance]) -> Subjects | None:
    factors = {squeezed(name): name for name in factor_names(instances)} | words.FACTOR
    columns, levels = [], dict[str, list[str]]()
    for column, heading in enumerate(map(squeezed, sheet.headings)):
        cells = sheet.cells(column)
        is_key = heading in words.INSTANCE | words.CLASS or (column == 0 and heading not in factors)
        sizes = [_SIZE.fullmatch(cell) if is_key else None for cell in cells]
        if any(sizes):
            parts = (2, 1) if heading == "mxn" else (1, 2)
            for part, factor in zip(parts, ("jobs", "machines"), strict=True):
                levels[factor] = [size[part] if size else "" for size in sizes]
        elif heading in factors:  # a level may be written only in the first row of its group
            levels[factors[heading]] = words.filled_in(cells)
        elif heading in words.INSTANCE - {"instances"}:
            return None  # its rows are single instances, and none is the study's
        else:
            continue
        columns.append(column)
    members = defaultdict(list)
    for each in instances:
        members[tuple(_level(level_of(each, factor)) for factor in levels)].append(each)
    rows = zip(*(map(_level, cells) for cells in levels.values()), strict=True)
    return Subjects(list(levels), columns, [members.get(row, []) for row in rows])


def _level(text: str) -> str | float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.casefold()
