"""A flow shop from a table of times with any labels, as people keep them in files and sheets."""

import re
from collections import Counter

import numpy as np

from solvers.errors import InputError
from solvers.instances.cells import have_decimals, is_count
from solvers.instances.orientation import Labels, find_layout
from solvers.instances.pairs import pairs_reading, visits_each_machine
from solvers.instances.reading import Options, Reading
from solvers.instances.rows import MAX_CELLS, Grid
from solvers.instances.table_cells import (
    IF_TIMES,
    Table,
    take_numbering,
    take_other_data,
    take_text_columns,
)
from solvers.instances.table_parts import Parts, find_parts
from solvers.instances.vocabulary import side_of_label
from solvers.problems.arrays import shown
from solvers.problems.shop import Ints


def read_table(grid: Grid, options: Options) -> Reading:
    """With the format `matrix` every column of numbers holds times, and with `bare` every cell."""
    wary = options.format not in ("bare", "matrix")
    table, parts = _open_table(grid, options)
    if options.format != "bare":
        take_text_columns(table)
        take_numbering(table)
    if wary:
        take_other_data(table)
    times = _numbers(table)
    labels = Labels(
        table.corner, list(map(table.label, table.rows)), list(map(table.heading, table.columns))
    )
    if wary and _holds_pairs(times, table, options):
        return _named(pairs_reading(times, options.format), labels.rows, [], table)
    if wary and not table.fits_size:
        _refuse_sums(times, table)
    layout, reason = find_layout(labels, times.shape, parts, options)
    jobs, machines = labels.rows, labels.columns
    if layout == "machines":
        times, jobs, machines = times.T, machines, jobs
    if wary:
        _refuse_shuffled(machines)
    how = f"a table with a row for each {layout[:-1]} ({reason})"
    return _named(Reading({"problem": "flowshop", "times": times}, how), jobs, machines, table)


def _open_table(grid: Grid, options: Options) -> tuple[Table, Parts]:
    if len(grid.rows) * max(row.width for row in grid.rows) > MAX_CELLS:
        raise InputError(f"as a table it has more than {MAX_CELLS:,} cells, which is the limit.")
    parts = Parts(grid.rows) if options.format == "bare" else find_parts(grid)
    rows = [*parts.body, parts.header] if parts.header else parts.body
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    if parts.header is None:  # then an empty column inside the table is a gap
        used = list(range(used[0], used[-1] + 1))
    return Table(parts.body, used, parts.header, parts.size, parts.ignored), parts


def _numbers(table: Table) -> Ints:
    rows, columns = table.rows, table.columns
    if not rows or not columns:
        raise InputError("it has labels, but no processing times.")
    for column in columns:
        if table.header and not table.heading(column):
            row = next((row for row in rows if row.cell(column)), rows[0])
            raise InputError(
                f"{row.place(column)} has {shown(row.cell(column))}, but the header in "
                f"{table.header.place()} gives that column no name. Name it or remove it."
            )
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        # With a separator, the message can name the cell that is empty.
        if len(row.cells) != usual and not (
            row.separator and (table.header or len(row.cells) < usual)
        ):
            raise InputError(
                f"{row.place()} has {len(row.cells)} fields, but others have {usual}. Give each "
                "job one time for each machine, 0 if it takes no time there."
            )
    decimals = have_decimals([row.cell(column) for row in rows[:20] for column in columns])
    return np.array([[row.number(column, decimals) for column in columns] for row in rows])


def _holds_pairs(times: Ints, table: Table, options: Options) -> bool:
    if options.format in ("pairs", "jobshop"):
        if not visits_each_machine(times):
            raise InputError("its rows are not pairs of a machine and a time, each machine once.")
    elif table.fits_size or times.shape[1] < 4 or times.size < 6 or not visits_each_machine(times):
        return False
    elif (
        len({table.heading(c) for c in table.columns if side_of_label(table.heading(c))})
        == times.shape[1]
    ):
        return False  # each column has its own machine's name
    if table.size not in (None, (len(times), times.shape[1] // 2)):
        raise InputError(
            f"its size line gives {table.size}, but the pairs are for "
            f"{len(times)} jobs and {times.shape[1] // 2} machines."
        )
    if options.layout == "machines":
        raise InputError(f"each row looks like a job's machine and time pairs. {IF_TIMES}")
    return True


def _refuse_sums(times: Ints, table: Table) -> None:
    last_row, last_column = table.rows[-1], table.columns[-1]
    sides = (
        (times, last_row.place(), table.label(last_row)),
        (times.T, table.describe(last_column), table.heading(last_column)),
    )
    for lines, place, label in sides:
        telling = min(lines.shape) >= 3 and lines[-1].all() and not side_of_label(label)
        if telling and (lines[:-1].sum(axis=0) == lines[-1]).all():
            raise InputError(
                f"{place} is the sum of the others. Remove it if it is a total. {IF_TIMES}"
            )


def _refuse_shuffled(machines: list[str]) -> None:
    """Sorting as text gives M1, M10, M2, which is hardly the route."""
    numbers = [digits for name in machines for digits in re.findall(r"\d{1,6}", name)]
    alike = len({re.sub(r"\d+", "", name) for name in machines}) == 1
    if alike and not is_count(numbers) and is_count(sorted(numbers, key=int)):
        raise InputError(
            f"the machines are not in the order of their numbers: {shown(machines)}. Put them in "
            "the order that jobs visit them. If they are, give --format matrix."
        )


def _named(reading: Reading, jobs: list[str], machines: list[str], table: Table) -> Reading:
    for thing, names in (("job", jobs), ("machine", machines)):
        if not any(names):
            continue
        if "" in names:
            place = table.rows[names.index("")].place()
            raise InputError(f"{place} has no label, but the other rows do. Name it or remove it.")
        name, uses = Counter(names).most_common(1)[0]
        if uses > 1:
            raise InputError(f"{uses} {thing}s are called {shown(name)}. Give each its own name.")
        reading.fields[f"{thing}_names"] = names
    reading.ignored = table.ignored
    return reading
