"""Narrows a table down to the cells that are processing times, and refuses where it is unsure."""

import re
from dataclasses import dataclass
from itertools import pairwise

from solvers.errors import InputError
from solvers.instances import vocabulary
from solvers.instances.cells import is_count, is_number, whole_or_none
from solvers.instances.rows import Row
from solvers.problems.arrays import shown
from solvers.problems.labels import printable

IF_TIMES = "If it holds times, give --format matrix."

#: A row or column that counts 1, 2, 3 this far is taken for numbering. A shorter one is asked about.
_SURE_COUNT = 5
#: So many times in rising order are rarely chance.
_SURE_RISE = 8
_WITH_UNIT = re.compile(r"[\d.,]+ ?(?:s|sec|min|h|hrs?)|\d+(?::\d\d)+")


@dataclass
class Table:
    rows: list[Row]
    columns: list[int]  # those that are left as times
    header: Row | None
    size: tuple[int, int] | None  # as its size line gives it
    ignored: list[str]
    label_column: int | None = None

    @property
    def fits_size(self) -> bool:
        return sorted(self.size or ()) == sorted((len(self.rows), len(self.columns)))

    @property
    def corner(self) -> str:
        return "" if self.label_column is None else self.heading(self.label_column)

    def heading(self, column: int) -> str:
        return _label(self.header.cell(column)) if self.header else ""

    def label(self, row: Row) -> str:
        return "" if self.label_column is None else _label(row.cell(self.label_column))

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def describe(self, column: int) -> str:
        return f"column {shown(self.heading(column)) if self.heading(column) else column + 1}"


def _label(cell: str) -> str:
    number = None if cell.isascii() and cell.isdecimal() else whole_or_none(cell)
    return printable(cell.removesuffix(":")) if number is None else str(number)


def take_text_columns(table: Table) -> None:
    """Choose the column of labels, and drop the other columns that hold text or identify rows."""
    sides = {vocabulary.side_of_heading(table.heading(column)): column for column in table.columns}
    if "jobs" in sides and "machines" in sides and not _is_distinct(table, sides["jobs"]):
        raise InputError(
            "it has a job column and a machine column, so a row for each operation. Make it a "
            "table with a row for each job and a column for each machine, or use the JSON form."
        )
    found = [column for column in table.columns if _is_text_column(table, column)]

    def merit(column: int) -> tuple[bool, ...]:
        distinct, first = _is_distinct(table, column), column == table.columns[0]
        named = vocabulary.side_of_heading(table.heading(column)) is not None
        return named, distinct and first, distinct, first

    if found and any(merit(best := max(found, key=merit))):
        table.label_column = best
    table.ignored += [table.describe(column) for column in found if column != table.label_column]
    table.columns = sorted(set(table.columns) - set(found))


def _is_distinct(table: Table, column: int) -> bool:
    return len(set(table.cells(column)) - {""}) == len(table.rows)


def _is_text_column(table: Table, column: int) -> bool:
    heading, first = table.heading(column), column == table.columns[0]
    if first and table.header and (not heading or vocabulary.is_heading(heading)):
        return True
    if vocabulary.is_identity(heading):
        return True
    if vocabulary.side_of_label(heading) or vocabulary.is_trade(heading):
        return False
    filled = [cell for cell in table.cells(column) if cell]
    if first and filled:
        words = [cell for cell in filled if not (is_number(cell) or _WITH_UNIT.fullmatch(cell))]
        return 2 * len(words) > len(filled)
    if any(is_number(cell) or cell[0].isdecimal() for cell in filled):
        return False
    # With no heading, a column of `x` or `NA` is one of gaps.
    return not vocabulary.holds_no_times(heading) and any([heading, *(c[3:] for c in filled)])


def take_numbering(table: Table) -> None:
    """Find a first row or column that only counts, though no label says so."""
    if table.header is None and len(table.rows) > 1 and not table.fits_size:
        top = [table.rows[0].cell(column) for column in table.columns]
        if is_count(top) and (table.size or len(top) >= _SURE_COUNT):
            table.header, table.rows = table.rows[0], table.rows[1:]
        elif is_count(top) and len(top) + (top[0] == "0") > 3:
            raise _counting(table.rows[0].place())
    if len(table.columns) < 2 or table.fits_size:
        return
    left, cells = table.columns[0], table.cells(table.columns[0])
    if vocabulary.side_of_label(table.heading(left)) or vocabulary.is_trade(table.heading(left)):
        return
    if is_count(cells) and (table.size or len(cells) >= _SURE_COUNT):
        table.columns.remove(left)
        if table.label_column is None:
            table.label_column = left
        else:
            table.ignored.append(table.describe(left))
    elif table.label_column is None and _may_be_numbering(cells):
        raise _counting(table.describe(left))


def _may_be_numbering(cells: list[str]) -> bool:
    values = [whole_or_none(cell) or 0 for cell in cells]
    steps = {after - before for before, after in pairwise(values)}
    if len(values) < 3 or min(steps) < 1:
        return False
    return is_count(cells) or len(values) >= _SURE_RISE or (len(steps) == 1 and values[0] > 99)


def _counting(place: str) -> InputError:
    return InputError(
        f"{place} counts upwards, so it may number the jobs or machines. If so, add a header such "
        "as Job,M1,M2. If it holds times, use that header without Job, or give --format bare."
    )


def take_other_data(table: Table) -> None:
    """Drop due dates, totals and the like, and ask about what may or may not be a machine."""
    headings, labels = list(map(table.heading, table.columns)), list(map(table.label, table.rows))
    down = vocabulary.side_of_labels(labels) or vocabulary.side_of_heading(table.corner)
    jobs_down = down == "jobs" or vocabulary.side_of_labels(headings) == "machines"
    other = {column for column in table.columns if vocabulary.holds_no_times(table.heading(column))}
    table.ignored += [table.describe(column) for column in sorted(other)]
    table.columns = [column for column in table.columns if column not in other]
    # A job may well be called Price or Family, but a machine hardly.
    is_other = vocabulary.is_total if jobs_down else vocabulary.holds_no_times
    kept = []
    for row, label in zip(table.rows, labels, strict=True):
        if label and vocabulary.is_capacity(label):
            raise InputError(
                f"{row.place()}, {label!r}, is not a job. For a hybrid flow shop, use the JSON form."
            )
        if label and is_other(label):
            table.ignored.append(f"{row.place()} ({shown(label)})")
        else:
            kept.append(row)
    table.rows = kept
    if jobs_down or down is None:
        _refuse_strangers({table.describe(c): table.heading(c) for c in table.columns})
    if not jobs_down:
        _refuse_strangers({f"{r.place()}, {shown(table.label(r))},": table.label(r) for r in kept})


def _refuse_strangers(labels: dict[str, str]) -> None:
    """Among M1, M2 and M3, a column called anything else may well hold something else."""
    sides = {place: vocabulary.side_of_label(label) for place, label in labels.items() if label}
    numbered = list(sides.values()).count("machines")
    for place, side in sides.items():
        odd = side is None and numbered >= 2 and not vocabulary.is_trade(labels[place])
        if odd or vocabulary.may_hold_no_times(labels[place]):
            raise InputError(f"{place} may not be a machine. If it is not, remove it. {IF_TIMES}")
