"""A variant's `results`: finds its column, and what that holds."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from pipeline.quoting import words
from pipeline.quoting.sheet import Sheet, read_rows, readings
from pipeline.quoting.subjects import Subjects, find_subjects, key_headings
from pipeline.quoting.words import is_gap, numbers_in, squeezed, words_in
from pipeline.report.factors import class_key
from pipeline.store.manifest import Holds, QuotedEntry
from pipeline.study.spec import ResultsSpec
from solvers.errors import InputError, suggest
from solvers.files.paths import path_of
from solvers.files.reading import within
from solvers.files.rows import Row
from solvers.objectives.makespan import MAKESPAN
from solvers.problems.instance import Instance

#: Numbers below this and below the lower bounds are RPDs, unless something says what they are.
_LARGEST_RPD = 100
#: Where a title speaks of the reference, or of the type.
_ANOTHER_BEST = re.compile(r"(from|to|over|above) the best|best\W+(known|.*\bbold)", re.IGNORECASE)


class _Cell(NamedTuple):
    row: Row
    column: int
    instances: list[Instance]

    @property
    def text(self) -> str:
        return self.row.cell(self.column)

    @property
    def numbers(self) -> tuple[float, ...]:
        with within(self.row.place(self.column)):
            return numbers_in(self.text)

    @property
    def bound(self) -> float | None:
        bounds = [each.lower_bound for each in self.instances]
        return None if None in bounds else min(filter(None, bounds), default=0)


def read_quote(
    name: str,
    given: ResultsSpec,
    instances: Sequence[Instance],
    base: Path,
    note: Callable[[str], None],
) -> QuotedEntry:
    path = path_of(given.path, base)
    with within(given.path):
        sheet, subjects = _find_table(read_rows(path, given.sheet), instances)
        is_heading = given.column and _called(given.column, sheet.headings)
        rows = _rows_of(name if is_heading else given.column or name, sheet, subjects)
        column = _find_column(name, given, sheet, subjects, instances[0].objective)
        heading = sheet.headings[column]
        cells = [_Cell(row, column, some) for row, some in rows if not is_gap(row.cell(column))]
        if not cells:
            raise InputError(f"the column {heading!r} has no result for the study's instances.")
        holds = given.holds or _holds(heading, sheet.title, cells)
        reference = None if subjects.by or holds == "values" else sheet.column(words.REFERENCE)
        if holds == "rpds" and reference is None and instances[0].criterion.scale == "rdi":
            raise InputError(f"{instances[0].objective} is not compared by RPD. Quote its values.")
        found = defaultdict(list)
        for cell in cells:
            key = class_key(cell.instances[0], subjects.by)
            figure = _value(cell, subjects) if holds == "values" else _rpd(cell)
            if reference is not None:
                figure = _value_above(cell._replace(column=reference), subjects, figure)
            found[key].append(figure)
            if figure != found[key][0] and sheet.column(words.REPEAT) is None:
                raise InputError(
                    f"{cell.row.place()} gives a second result for {cell.instances[0].name}"
                    f"{' and its class' * bool(subjects.by)}. If the rows are runs, add a column "
                    "`run`, and they are averaged."
                )
    quote = QuotedEntry(
        name=name,
        file=path.name,
        column=heading,
        source=given.source,
        holds=holds if reference is None else "values",
        converted=reference is not None,
        best=_is_best(heading, sheet.title) if given.best is None else given.best,
        by=subjects.by,
        figures={key: fmean(figures) for key, figures in found.items()},
    )
    covered = sum(class_key(each, quote.by) in found for each in instances)
    note(f"{name} quotes {quote.in_words}, for {covered:,} of {len(instances):,} instances.")
    return quote


def _find_table(rows: list[Row], instances: Sequence[Instance]) -> tuple[Sheet, Subjects]:
    for sheet in readings(rows, key_headings(instances)):
        if subjects := find_subjects(sheet, instances):
            return sheet, subjects
    first = instances[0]
    raise InputError(
        f"no row is about the study's instances. A row starts with a name such as {first.name}, "
        f"or with a class such as {first.jobs}x{first.machines}, or the table has columns that are "
        "named after factors, such as `jobs` and `machines`."
    )


def _rows_of(algorithm: str, sheet: Sheet, subjects: Subjects) -> list[tuple[Row, list[Instance]]]:
    rows = [(row, some) for row, some in zip(sheet.rows, subjects.instances, strict=True) if some]
    for row, _ in rows:
        cells, headings = len(row.cells), len(sheet.headings)
        if cells > headings or (cells < headings and not row.separator):
            raise InputError(
                f"{row.place()} has {cells} cells under {headings} headings, so its columns cannot "
                "be told apart. Separate the cells by tabs or semicolons."
            )
    if (phase := sheet.column({"phase"})) is not None:  # as in shoplab's own export
        rows = [each for each in rows if each[0].cell(phase) not in ("tune", "ablation")]
    column = sheet.column(words.ALGORITHM)
    if column is None or column in subjects.columns:
        return rows
    names = list(dict.fromkeys(row.cell(column) for row, _ in rows))
    if names[1:] and not (meant := _called(algorithm, names)):
        raise InputError(
            f"say under `column` which algorithm is meant. {suggest(algorithm, names)}"
        )
    return [each for each in rows if not names[1:] or each[0].cell(column) in meant]


def _called(name: str, options: Sequence[str]) -> list[str]:
    """IG and IG* may both be there, and so may `IG best` and `IG mean`."""
    statistics = words.BEST | words.MEAN | words.RPD | words.VALUE | words.MAKESPAN
    tests: list[Callable[[str], bool]] = [
        lambda each: each == name,
        lambda each: squeezed(each) == squeezed(name),
        lambda each: words_in(each) - statistics == words_in(name),
    ]
    return next(filter(None, ([*filter(test, options)] for test in tests)), [])


def _find_column(
    name: str, given: ResultsSpec, sheet: Sheet, subjects: Subjects, objective: str
) -> int:
    numeric = {
        at: heading
        for at, heading in enumerate(sheet.headings)
        if at not in subjects.columns and any(map(words.looks_like_a_figure, sheet.cells(at)))
    }
    if not numeric:
        raise InputError("no column holds numbers.")
    headings = list(numeric.values())
    called = _called(given.column or name, headings)
    by_row = sheet.column(words.ALGORITHM) not in (None, *subjects.columns)
    if given.column and not (called or by_row):
        raise InputError(f"it has no column {given.column!r}. {suggest(given.column, headings)}")
    left = [at for at, each in numeric.items() if each in called]
    left = left or [at for at, each in numeric.items() if _may_hold_results(each)]
    # Of several columns about one algorithm, a mean compares best, and a value needs no reference.
    values = words.VALUE | words_in(objective) | words.MAKESPAN
    plain = values | words.RPD | words.BEST | words.MEAN | {"max", "total"}
    if called or all(words_in(numeric[at]) <= plain for at in left):
        wanted = words.BEST if given.best else words.MEAN
        for preferred in [words.RPD] * (given.holds == "rpds") + [wanted, {"value"}, values]:
            left = [at for at in left if words_in(numeric[at]) & preferred] or left
    if len(left) != 1:
        choice = ", ".join(filter(None, headings)) or "give the table a row of headings"
        raise InputError(f"say which `column` holds the results of {name}: {choice}.")
    return left[0]


def _may_hold_results(heading: str) -> bool:
    others = {*words.FACTOR, *words.REPEAT, *words.REFERENCE, "jobs", "machines", "instances"}
    said = words_in(heading)
    is_time = "time" in said and not said & {"flow", "completion"}
    return not (squeezed(heading) in others or is_time or said & words.NO_RESULT)


def _is_best(heading: str, title: str) -> bool:
    said = words_in(heading) & (words.BEST | words.MEAN)
    said = said or words_in(_ANOTHER_BEST.sub("", title))
    return bool(said & words.BEST) and not said & words.MEAN


def _holds(heading: str, title: str, cells: list[_Cell]) -> Holds:
    objective, said = cells[0].instances[0].objective, words_in(heading)
    if said & words.RDI or words_in(title) & words.RDI:
        raise InputError("an RDI depends on the algorithms that it was taken over. Quote values.")
    if said & words.RPD or any("%" in cell.text for cell in cells):
        return "rpds"
    if said & words.MAKESPAN and objective != MAKESPAN.name:
        raise InputError(f"its makespans are no values of {objective}.")
    if said & (words.VALUE | words.MAKESPAN) or said >= words_in(objective):
        return "values"
    bounds = [-math.inf if cell.bound is None else cell.bound for cell in cells]
    small = [
        cell.numbers[0] < min(at, _LARGEST_RPD) for cell, at in zip(cells, bounds, strict=True)
    ]
    large = [cell.numbers[-1] >= at for cell, at in zip(cells, bounds, strict=True)]
    if words_in(title) & {"rpd", "arpd", "rpi", "arpi"} and (all(small) or max(bounds) <= 0):
        return "rpds"
    if all(small) and not all(large):
        return "rpds"
    if not any(small) or (not all(small) and all(large)):
        return "values"
    raise InputError("its numbers may be values or RPDs. Say `holds: values` or `holds: rpds`.")


def _rpd(cell: _Cell) -> float:
    if (rpd := cell.numbers[0]) <= -100:
        raise InputError(f"{cell.row.place(cell.column)}: no RPD is as low as {cell.text}.")
    return rpd


def _value_above(reference: _Cell, subjects: Subjects, rpd: float) -> float:
    if (value := _value(reference, subjects)) <= 0 and rpd:
        raise InputError(
            f"{reference.row.place(reference.column)}: an RPD says nothing beside a reference of "
            f"{reference.text}. Quote the values."
        )
    return value * (1 + rpd / 100)


def _value(cell: _Cell, subjects: Subjects) -> float:
    where, bound, first = cell.row.place(cell.column), cell.bound, cell.instances[0]
    if bound and subjects.by:  # the published class may have other instances than the study's
        bound -= abs(bound) / 2
    possible = [each for each in cell.numbers if bound is None or each >= bound]
    if not possible:
        raise InputError(
            f"{where} is {cell.text}, but no schedule of {first.name} has a "
            f"{first.criterion.words} below {first.lower_bound}. Is it another instance's value, "
            "or an RPD?"
        )
    if possible[1:] and "," in cell.text:
        raise InputError(f"{where}: {cell.text} may have decimals or a thousands separator.")
    return possible[0]
