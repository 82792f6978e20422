"""A flow shop from a table of times with any labels, as people keep them in files and sheets."""

from collections import Counter

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files import lookalikes, not_times
from solvers.files.cells import have_decimals
from solvers.files.job_data import JobList, take_job_data
from solvers.files.not_times import RowOrColumn
from solvers.files.operations import lists_operations, read_operations
from solvers.files.orientation import Labels, find_layout
from solvers.files.pairs import pairs_reading, visits_each_machine
from solvers.files.reading import IF_TIMES, Options, Reading, UnknownLayout
from solvers.files.rows import Grid, Row, places, require_table_size
from solvers.files.table_cells import (
    Table,
    take_numbering,
    take_other_data,
    take_text_columns,
)
from solvers.files.table_parts import Parts, find_parts
from solvers.files.vocabulary import series, side_of_label
from solvers.problems.arrays import shown
from solvers.problems.limits import require_size


def read_table(grid: Grid, options: Options) -> Reading:
    """With the format `matrix` every column of numbers holds times, and with `bare` every cell."""
    wary = options.format not in ("bare", "matrix")
    table, parts = _open_table(grid, options)
    if lists_operations(table):
        return read_operations(table, options)
    if options.format != "bare":
        take_text_columns(table, wary)
        take_numbering(table)
    if wary:
        take_other_data(table)
        lookalikes.refuse_same_labels(table.labels, table.headings)
        if lookalikes.are_worded_routes([row.fields[1:] for row in parts.titles]):
            raise UnknownLayout(f"the text in {places(parts.titles)} {lookalikes.WORDED_ROUTES}")
    times = _numbers(table)
    if wary and _holds_pairs(times, table, options):
        paired = _named(pairs_reading(times, options.format), table.labels, [], table)
        take_job_data(paired, _other_columns(table), table.headings)
        return paired
    if options.format == "jobshop" and (halved := lookalikes.split_routes(times, options.layout)):
        whole_rows = len(halved.fields["jobs"]) == len(times) and options.layout != "machines"
        _named(halved, table.labels if whole_rows else [], [], table)
        take_job_data(halved, _other_columns(table) if whole_rows else [], table.headings)
        return halved
    unsized = wary and not table.fits_size
    if unsized:
        lookalikes.refuse_mixed(times, labelled=table.is_labelled)
        if not lookalikes.could_be_routes(times):  # in which 3 is the sum of 1 and 2
            times = _without_sums(times, table)
    labels = Labels(table.corner, table.labels, table.headings)
    layout, reason = find_layout(labels, times.shape, parts, options)
    if unsized and table.header is None:
        not_times.refuse_unlabelled(times, table, [*grid.comments, *parts.titles])
    jobs, machines = _lines(table)
    if layout == "machines":
        times, jobs, machines = times.T, machines, jobs
    require_size(*times.shape)
    if wary:
        not_times.refuse_strangers(jobs, machines)
    if unsized:
        not_times.refuse_outsized(times, machines)
    how = f"a table with a row for each {layout[:-1]} ({reason})"
    reading = Reading({"problem": "flowshop", "times": times}, how, unproven=wary)
    reading.sized = table.fits_size
    reading.by_size_line = reason == "by its size line"
    names = [each.label for each in machines]
    _named(reading, [job.label for job in jobs], names, table)
    others = _other_columns(table) if layout == "jobs" else _other_rows(table, parts.body)
    take_job_data(reading, others, names)
    return reading


def _other_columns(table: Table) -> list[JobList]:
    """Those with a heading that hold neither times nor the rows' labels."""
    columns = range(len(table.header.cells) if table.header else 0)
    left = sorted(set(columns) - {table.label_column, *table.columns})
    return [JobList(table.heading(each), table.describe(each), table.cells(each)) for each in left]


def _other_rows(table: Table, body: list[Row]) -> list[JobList]:
    kept = {row.line for row in table.rows}
    return [
        JobList(label, f"{row.place()} ({shown(label)})", list(map(row.cell, table.columns)))
        for row in body
        if row.line not in kept and (label := table.label(row))
    ]


def _lines(table: Table) -> tuple[list[RowOrColumn], list[RowOrColumn]]:
    """The rows and the columns."""
    rows = [
        RowOrColumn(label, f"{row.place()} ({shown(label)})" if label else row.place())
        for row, label in zip(table.rows, table.labels, strict=True)
    ]
    return rows, [RowOrColumn(table.heading(each), table.describe(each)) for each in table.columns]


def _open_table(grid: Grid, options: Options) -> tuple[Table, Parts]:
    widest = max(row.width for row in grid.rows)
    require_table_size(len(grid.rows), widest, len(grid.rows) * widest)
    parts = Parts(grid.rows) if options.format == "bare" else find_parts(grid)
    rows = [*parts.body, parts.header] if parts.header else parts.body
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    if parts.header is None:  # then an empty column inside the table is a gap
        used = list(range(used[0], used[-1] + 1))
    return Table(list(parts.body), used, parts.header, parts.size, parts.ignored), parts


def _numbers(table: Table) -> Ints:
    rows, columns = table.rows, table.columns
    if not rows or not columns:
        raise UnknownLayout("it has labels, but no processing times.")
    for column in columns:
        if table.header and not table.heading(column):
            row = next((row for row in rows if row.cell(column)), rows[0])
            raise UnknownLayout(
                f"{row.place(column)} has {shown(row.cell(column))}, but the header in "
                f"{table.header.place()} gives that column no name. Name it or remove it."
            )
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        # With a separator, the message can name the cell that is empty.
        if len(row.cells) != usual and not (
            row.separator and (table.header or len(row.cells) < usual)
        ):
            raise UnknownLayout(
                f"{row.place()} has {len(row.cells)} fields, but others have {usual}. Give each "
                "job one time for each machine, 0 if it takes no time there."
            )
    decimals = have_decimals([row.cell(column) for row in rows[:20] for column in columns])
    return np.array([[row.number(column, decimals) for column in columns] for row in rows])


def _holds_pairs(times: Ints, table: Table, options: Options) -> bool:
    if options.format == "jobshop":
        if not visits_each_machine(times):
            return False
    elif options.format == "pairs":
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


def _without_sums(times: Ints, table: Table) -> Ints:
    """Drop a total that no label announces. Among lines without labels, it may be chance."""
    for axis in range(2):
        values, lines = times.T if axis else times, _lines(table)[axis]
        if min(values.shape) < 3 or values.max() > 2**40:
            break
        labels = [line.label for line in lines]
        sums = (2 * values == values.sum(axis=0)).all(axis=1) & values.all(axis=1)
        for at in np.flatnonzero(sums)[:1]:
            if 0 < at < len(lines) - 1 or side_of_label(labels[at]) or labels[at] in series(labels):
                continue
            if not any(labels) or values.size < 12:
                raise InputError(
                    f"{lines[at].place} is the sum of the others. Remove it if it is a total. "
                    f"{IF_TIMES}"
                )
            table.ignored.append(f"{lines[at].place} as the sum of the others")
            del (table.columns if axis else table.rows)[at]
            times = np.delete(times, at, axis)
    return times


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
