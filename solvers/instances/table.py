"""A flow shop from a table of times with any labels, as people keep them in files and sheets."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.instances import vocabulary
from solvers.instances.cells import have_decimals, is_number, whole_or_none
from solvers.instances.orientation import Labels, find_layout
from solvers.instances.pairs import pairs_reading, visits_each_machine
from solvers.instances.reading import Options, Reading
from solvers.instances.rows import Grid, Row
from solvers.instances.table_parts import Parts, find_parts
from solvers.problems.arrays import shown
from solvers.problems.labels import printable
from solvers.problems.shop import Ints

#: A row or column that counts 1, 2, 3 this far is taken for numbering. A shorter one is asked about.
_SURE_COUNT = 5
_ALL_TIMES = "If it holds times, give --format matrix."


@dataclass
class Table:
    rows: list[Row]
    columns: list[int]  # those that are left as times
    header: Row | None
    ignored: list[str]
    label_column: int | None = None

    def heading(self, column: int) -> str:
        return _label(self.header.cell(column)) if self.header else ""

    def label(self, row: Row) -> str:
        return "" if self.label_column is None else _label(row.cell(self.label_column))

    def describe(self, column: int) -> str:
        return f"column {shown(self.heading(column)) if self.heading(column) else column + 1}"


def read_table(grid: Grid, options: Options) -> Reading:
    parts = Parts(grid.rows) if options.format == "bare" else find_parts(grid)
    used = sorted({i for row in parts.body for i, cell in enumerate(row.cells) if cell})
    named = [i for i, cell in enumerate(parts.header.cells) if cell] if parts.header else []
    if parts.header is None and used:  # then an empty column inside the table is a gap
        used = list(range(used[0], used[-1] + 1))
    table = Table(parts.body, sorted({*used, *named}), parts.header, parts.ignored)
    if options.format != "bare":
        _take_text_columns(table)
        _take_numbering(table, parts)
    if options.format not in ("bare", "matrix"):
        _take_other_data(table)
    if not table.rows or not table.columns:
        raise InputError("it has labels, but no processing times.")
    times = _numbers(table)
    labels = Labels(
        corner="" if table.label_column is None else table.heading(table.label_column),
        rows=[table.label(row) for row in table.rows],
        columns=[table.heading(column) for column in table.columns],
    )
    if _holds_pairs(times, labels, parts, options):
        reading = pairs_reading(times, options.format)
        return _named(reading, labels.rows, [], table)
    if options.format in ("pairs", "jobshop"):
        raise InputError("its rows are not pairs of a machine and a time, with each machine once.")
    if options.format not in ("bare", "matrix") and times.shape not in _sizes(parts):
        _refuse_sums(times, table)
    layout, reason = find_layout(labels, times.shape, parts, options)
    reading = Reading(
        {"problem": "flowshop"}, f"a table with a row for each {layout[:-1]} ({reason})"
    )
    reading.fields["times"] = times if layout == "jobs" else times.T
    sides = (labels.rows, labels.columns) if layout == "jobs" else (labels.columns, labels.rows)
    return _named(reading, *sides, table)


def _label(cell: str) -> str:
    number = whole_or_none(cell) if cell.endswith((".0", ",0")) else None
    return printable(cell.removesuffix(":")) if number is None else str(number)


def _sizes(parts: Parts) -> list[tuple[int, int]]:
    return [parts.size, parts.size[::-1]] if parts.size else []


def _take_text_columns(table: Table) -> None:
    """Choose the column of labels, and drop the other columns that hold text or identify rows."""
    found = []
    for column in table.columns:
        heading, cells = table.heading(column), [row.cell(column) for row in table.rows]
        first, filled = column == table.columns[0], [cell for cell in cells if cell]
        if vocabulary.side_of_label(heading) or vocabulary.holds_no_times(heading):
            continue
        words = sum(
            not is_number(cell) and not (cell[0].isdecimal() and not first) for cell in filled
        )
        leading = len(found) == table.columns.index(column)
        if table.header and first and not heading or vocabulary.is_heading(heading):
            if (
                not leading
                and vocabulary.side_of_heading(heading) == "machines"
                or (found and vocabulary.side_of_heading(heading) == "machines")
            ):
                raise InputError(
                    f"{table.describe(column)} suggests a row for each operation. Make it a table "
                    "with a row for each job and a column for each machine, or use the JSON form."
                )
            found.append(column)
        elif first and 2 * words > len(filled) and not vocabulary.is_trade(heading):
            found.append(column)
        elif words == len(filled) and (heading or filled) and not vocabulary.is_trade(heading):
            if heading or leading or any(len(cell) > 3 for cell in filled):
                found.append(column)

    def merit(column: int) -> tuple[bool, bool, bool]:
        cells = [row.cell(column) for row in table.rows]
        distinct = len(set(cells)) == len(cells)
        side = vocabulary.side_of_heading(table.heading(column))
        return (
            bool(side),
            distinct and vocabulary.is_heading(table.heading(column)),
            column == table.columns[0],
        )

    table.label_column = max(found, key=merit, default=None)
    if table.label_column is not None and not any(merit(table.label_column)):
        cells = {row.cell(table.label_column) for row in table.rows}
        table.label_column = table.label_column if len(cells - {""}) == len(table.rows) else None
    table.ignored += [table.describe(column) for column in found if column != table.label_column]
    table.columns = [column for column in table.columns if column not in found]


def _counts(cells: Sequence[str]) -> bool:
    numbers = [whole_or_none(cell) for cell in cells]
    return any(numbers == list(range(start, start + len(cells))) for start in (0, 1))


def _take_numbering(table: Table, parts: Parts) -> None:
    """Find a first row or column that only counts, though no label says so."""
    if not table.columns or (len(table.rows), len(table.columns)) in _sizes(parts):
        return
    top, left = table.rows[0], table.columns[0]
    across = [top.cell(column) for column in table.columns]
    if table.header is None and len(table.rows) > 1 and _counts(across):
        if parts.size or len(across) >= _SURE_COUNT:
            table.header, table.rows = top, table.rows[1:]
        elif len(across) + (across[0] == "0") > 3:
            raise _counting(top.place())
    heading = table.heading(left)
    if len(table.columns) == 1 or vocabulary.side_of_label(heading) or vocabulary.is_trade(heading):
        return
    if (len(table.rows), len(table.columns)) in _sizes(parts):
        return
    down = [row.cell(left) for row in table.rows]
    values = [whole_or_none(cell) or 0 for cell in down]
    if _counts(down) and (parts.size or len(down) >= _SURE_COUNT):
        table.columns.remove(left)
        if table.label_column is None:
            table.label_column = left
        else:
            table.ignored.append(table.describe(left))
    elif len(down) >= 3 and values == list(range(values[0], values[0] + len(down))):
        if _counts(down) or len(down) >= _SURE_COUNT or values[0] > 100:
            raise _counting(table.describe(left))


def _counting(place: str) -> InputError:
    return InputError(
        f"{place} counts upwards, so it may number the jobs or machines. If so, add a header such "
        "as Job,M1,M2. If it holds times, use that header without Job, or give --format bare."
    )


def _take_other_data(table: Table) -> None:
    """Drop due dates, totals and the like, and ask about what may or may not be a machine."""
    headings = {column: table.heading(column) for column in table.columns}
    for column, heading in headings.items():
        if vocabulary.holds_no_times(heading):
            table.columns.remove(column)
            table.ignored.append(table.describe(column))
    labels = [table.label(row) for row in table.rows]
    jobs_down = "jobs" in (
        vocabulary.side_of_labels(labels),
        vocabulary.side_of_heading(table.heading(table.label_column or 0)),
    )
    jobs_down = jobs_down and vocabulary.side_of_labels(labels) != "machines"
    jobs_down |= vocabulary.side_of_labels(list(headings.values())) == "machines"
    kept = []
    for row, label in zip(table.rows, labels, strict=True):
        if label and vocabulary.is_capacity(label):
            raise InputError(
                f"{row.place()}, {label!r}, is not a job. A hybrid flow shop needs the JSON form or --format hfs."
            )
        if label and (vocabulary.is_total if jobs_down else vocabulary.holds_no_times)(label):
            table.ignored.append(f"{row.place()} ({shown(label)})")
        else:
            kept.append(row)
    table.rows = kept
    _refuse_strangers({table.describe(c): headings[c] for c in table.columns})
    if not jobs_down:
        _refuse_strangers(
            {f"{row.place()}, {shown(table.label(row))},": table.label(row) for row in kept}
        )


def _refuse_strangers(labels: dict[str, str]) -> None:
    """Among M1, M2 and M3, a column called anything else may well hold something else."""
    sides = {place: vocabulary.side_of_label(label) for place, label in labels.items() if label}
    numbered = list(sides.values()).count("machines")
    for place, side in sides.items():
        odd = numbered >= 2 and not vocabulary.is_trade(labels[place])
        if side is None and (odd or vocabulary.may_hold_no_times(labels[place])):
            raise InputError(f"{place} may not be a machine. If it is not, remove it. {_ALL_TIMES}")


def _numbers(table: Table) -> Ints:
    if table.header:
        for column in table.columns:
            if not table.heading(column):
                row = next(row for row in table.rows if row.cell(column) or row is table.rows[-1])
                raise InputError(
                    f"{row.place(column)} has {shown(row.cell(column))}, but the header in "
                    f"{table.header.place()} gives that column no name. Name it or remove it."
                )
    widths = Counter(len(row.cells) for row in table.rows)
    usual = widths.most_common(1)[0][0]
    for row in table.rows:
        if len(row.cells) != usual and not (
            row.separator and (table.header or len(row.cells) < usual)
        ):
            raise InputError(
                f"{row.place()} has {len(row.cells)} fields, but others have {usual}. Give each "
                "job one time for each machine, 0 if it takes no time there."
            )
    decimals = have_decimals(
        [row.cell(column) for row in table.rows[:20] for column in table.columns]
    )
    return np.array(
        [[row.number(column, decimals) for column in table.columns] for row in table.rows]
    )


def _holds_pairs(times: Ints, labels: Labels, parts: Parts, options: Options) -> bool:
    if options.format in ("bare", "matrix") or times.shape in _sizes(parts):
        return False
    if options.format not in ("pairs", "jobshop"):
        if (
            times.shape[1] < 4
            or times.size < 6
            or all(map(vocabulary.side_of_label, labels.columns))
            and len(times) < 3
        ):
            return False
    if not visits_each_machine(times):
        return False
    if parts.size not in (None, (len(times), times.shape[1] // 2)):
        raise InputError(
            f"{parts.size_place} gives the size {parts.size}, but the pairs are for "
            f"{len(times)} jobs and {times.shape[1] // 2} machines."
        )
    if options.layout == "machines":
        raise InputError(
            "its rows look like jobs' machine and time pairs. If they are times, give --format bare."
        )
    return True


def _refuse_sums(times: Ints, table: Table) -> None:
    last_row, last_column = table.rows[-1], table.columns[-1]
    sides = (
        (times, last_row.place(), table.label(last_row)),
        (times.T, table.describe(last_column), table.heading(last_column)),
    )
    for lines, place, label in sides:
        if min(lines.shape) >= 3 and lines[-1].all() and not vocabulary.side_of_label(label):
            if (lines[:-1].sum(axis=0) == lines[-1]).all():
                raise InputError(
                    f"{place} is the sum of the others. If it is a total, remove it. {_ALL_TIMES}"
                )


def _named(reading: Reading, jobs: list[str], machines: list[str], table: Table) -> Reading:
    for key, names in (("job_names", jobs), ("machine_names", machines)):
        if not any(names):
            continue
        if "" in names:
            row = table.rows[names.index("")]
            raise InputError(
                f"{row.place()} has no label, but the other rows do. Name it or remove it."
            )
        name, uses = Counter(names).most_common(1)[0]
        if uses > 1:
            raise InputError(
                f"{uses} {key[:-6]}s are called {shown(name)}. Give each its own name."
            )
        reading.fields[key] = names
    reading.ignored = table.ignored
    return reading
