"""Narrows a table down to the cells that are processing times, and refuses where it is unsure."""

import re
from dataclasses import dataclass
from itertools import pairwise

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.cells import is_count, is_date, is_number, whole_or_none
from solvers.files.lookalikes import WORDED_ROUTES, are_worded_routes
from solvers.files.reading import UnknownLayout
from solvers.files.rows import Row
from solvers.problems.arrays import shown
from solvers.problems.labels import printable

#: A line that counts 1, 2, 3 this far is taken for numbering. A shorter one is asked about.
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
    def is_labelled(self) -> bool:
        """Whether each row has a label of its own."""
        return self.label_column is not None and self.is_distinct(self.label_column)

    @property
    def corner(self) -> str:
        return "" if self.label_column is None else self.heading(self.label_column)

    @property
    def headings(self) -> list[str]:
        return list(map(self.heading, self.columns))

    @property
    def labels(self) -> list[str]:
        return list(map(self.label, self.rows))

    def heading(self, column: int) -> str:
        return label_of(self.header.cell(column)) if self.header else ""

    def label(self, row: Row) -> str:
        return "" if self.label_column is None else label_of(row.cell(self.label_column))

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def is_distinct(self, column: int) -> bool:
        return len(set(self.cells(column)) - {""}) == len(self.rows)

    def describe(self, column: int) -> str:
        return f"column {shown(self.heading(column)) if self.heading(column) else column + 1}"


def label_of(cell: str) -> str:
    number = None if cell.isascii() and cell.isdecimal() else whole_or_none(cell)
    return printable(cell.removesuffix(":")) if number is None else str(number)


def take_text_columns(table: Table, wary: bool) -> None:
    """Choose the column of labels, and drop the other columns that hold text or identify rows."""
    found = [column for column in table.columns if _is_text_column(table, column)]

    def merit(column: int) -> tuple[bool, ...]:
        distinct, first = table.is_distinct(column), column == table.columns[0]
        named = vocabulary.side_of_heading(table.heading(column)) is not None
        return named, distinct and first, distinct, first

    if found and any(merit(best := max(found, key=merit))):
        table.label_column = best
    dropped = [column for column in found if column != table.label_column]
    if wary:
        _refuse_routes(table, dropped)
        _refuse_shifted(table, found)
    table.ignored += map(table.describe, dropped)
    table.columns = sorted(set(table.columns) - set(found))


def _refuse_shifted(table: Table, text_columns: list[int]) -> None:
    """Between blanks, a label such as `Gear 20` moves the last time under `Due date`."""
    if table.header and not table.header.separator:
        last = len(table.header.cells) - 1
        shifted = last not in text_columns and last + 1 in text_columns
        if shifted and vocabulary.holds_no_times(table.heading(last)):
            raise InputError(
                f"the header gives column {last + 2} no name, so a label may have been split at a "
                "blank. Put such labels in quotes, or separate the cells by tabs or commas."
            )


def _refuse_routes(table: Table, dropped: list[int]) -> None:
    """Without a column that sends jobs their own ways, a job shop would pass for a flow shop."""
    timed = set(table.columns) - set(dropped)
    alternating = sum(column + 1 in timed for column in dropped) > 2
    by_job = "jobs" in (
        vocabulary.side_of_labels(table.labels),
        vocabulary.side_of_heading(table.corner),
    )
    worded = [column for column in dropped if not is_date(table.rows[0].cell(column))]
    machines = [table.heading(column) for column in timed if column != table.label_column]
    for column in worded:
        cells = table.cells(column)[:50]
        first_words = {re.split(r"[-,;>\u2192]", cell)[0].strip() for cell in cells if cell}
        sides = set(map(vocabulary.side_of_label, first_words))
        named = alternating or vocabulary.is_route(table.heading(column))
        named |= (by_job and sides == {"machines"}) or first_words <= set(machines)
        steps = [each for each in worded if each >= column][: len(machines)]
        spread = [
            list(map(row.cell, steps)) for row in table.rows[:50] if len(steps) == len(machines)
        ]
        if len(set(cells) - {""}) > 1 and (
            named or are_worded_routes([[cell] for cell in cells]) or are_worded_routes(spread)
        ):
            raise UnknownLayout(f"{table.describe(column)} {WORDED_ROUTES}")


def _is_text_column(table: Table, column: int) -> bool:
    heading, first = table.heading(column), column == table.columns[0]
    if first and table.header and (not heading or vocabulary.is_heading(heading)):
        return True
    if vocabulary.is_identity(heading):
        return True
    if vocabulary.side_of_label(heading) or vocabulary.is_trade(heading):
        return False
    filled = [cell for cell in table.cells(column) if cell]
    if filled and all(map(is_date, filled)):
        return True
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
        # pandas calls unnamed columns 0, 1, 2, and times hardly start like that.
        long = len(top) >= (3 if top[:1] == ["0"] else _SURE_COUNT)
        if is_count(top) and (table.size or long or _starts_apart(table.labels)):
            table.header, table.rows = table.rows[0], table.rows[1:]
        elif _may_be_header(top, [table.rows[1].cell(column) for column in table.columns]):
            raise _counting(table.rows[0].place())
    if len(table.columns) < 2 or table.fits_size:
        return
    left, cells = table.columns[0], table.cells(table.columns[0])
    heading, numbered = table.heading(left), vocabulary.series(table.headings)
    if vocabulary.side_of_label(heading) or vocabulary.is_trade(heading) or heading in numbered:
        return
    if is_count(cells) and (table.size or numbered or len(cells) >= _SURE_COUNT):
        table.columns.remove(left)
        if table.label_column is None:
            table.label_column = left
        else:
            table.ignored.append(table.describe(left))
    elif table.label_column is None and _may_be_numbering(cells):
        raise _counting(table.describe(left))


def _starts_apart(labels: list[str]) -> bool:
    """Whether the first is words, and the others are numbered, as M1 and M2 are."""
    return not re.search(r"\d", labels[0]) and vocabulary.series(labels[1:]) == set(labels[1:])


def _may_be_header(top: list[str], below: list[str]) -> bool:
    """Times can run 1, 2, 3, but hardly above much longer ones."""
    values = [whole_or_none(cell) or 0 for cell in top]
    if len(top) < 3 or any(after != before + 1 for before, after in pairwise(values)):
        return False
    if is_count(top):
        return len(top) > 3 or all((whole_or_none(c) or 0) > 9 for c in below)
    return len(top) > 3 and values[0] > 99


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
    """Drop the rows and columns whose labels say due date, total and the like."""
    headings, labels = table.headings, table.labels
    down = vocabulary.side_of_labels(labels) or vocabulary.side_of_heading(table.corner)
    across = vocabulary.side_of_labels(headings)
    jobs_down = across == "machines" or (down == "jobs" and across != "jobs")
    kept = []
    for row, label in zip(table.rows, labels, strict=True):
        if label and vocabulary.is_capacity(label):
            raise InputError(
                f"{row.place()}, {shown(label)}, is not a job. "
                "For a hybrid flow shop, use the JSON form."
            )
        # A job may well be called Price or Family, but a machine hardly.
        if label and (vocabulary.is_total(label) if jobs_down else _is_other(label, labels)):
            table.ignored.append(f"{row.place()} ({shown(label)})")
        else:
            kept.append(row)
    table.rows = kept
    for column, heading in zip(list(table.columns), headings, strict=True):
        if _is_other(heading, headings):
            table.ignored.append(table.describe(column))
            table.columns.remove(column)
        elif table.header and not heading and not any(table.cells(column)):
            table.columns.remove(column)  # only a dropped row reached it


def _is_other(label: str, others: list[str]) -> bool:
    return vocabulary.holds_no_times(label) or vocabulary.is_symbol(label, others)
