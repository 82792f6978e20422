"""Finds the parts of a table that a person made: titles, a size line, the header and the body."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median_high

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.alignment import aligned
from solvers.files.blocks import stands_out
from solvers.files.cells import is_count, is_number, whole, whole_or_none
from solvers.files.reading import UnknownLayout
from solvers.files.rows import Grid, Row, places
from solvers.files.size_words import machines_first, worded_size
from solvers.problems.arrays import shown


@dataclass
class Parts:
    body: list[Row]
    header: Row | None = None
    size: tuple[int, int] | None = None  # jobs and machines
    size_place: str = ""
    titles: list[Row] = field(default_factory=list)  # and footnotes
    ignored: list[str] = field(default_factory=list)


def find_parts(grid: Grid) -> Parts:
    rows = aligned(grid.rows)
    counts = [sum(map(is_number, row.cells)) for row in rows]
    if not any(counts):
        raise UnknownLayout("it holds no numbers in cells of their own, so no processing times.")
    typical, sized = median_high(count for count in counts if count), _size_rows(rows, counts)
    full = (i for i in range(sized.stop, len(rows)) if counts[i] >= typical)
    first = next((i for i in full if i + 1 == len(rows) or not worded_size([rows[i]])), sized.stop)
    at = _header_index(rows, counts, first, typical)
    if at is None:
        # Rows just above that have numbers too are data with gaps, and no titles.
        while first > sized.stop and _is_short_data(rows[first - 1], rows[first]):
            first -= 1
    else:
        first = at + 1
    parts = Parts(rows[first:], None if at is None else rows[at])
    size_rows = [rows[index] for index in sized if index < first]
    titles = [rows[index] for index in range(first) if index != at and index not in sized]
    if size_rows:
        fields = [cell for row in size_rows for cell in row.fields]
        parts.size, parts.size_place = (whole(fields[0]), whole(fields[1])), places(size_rows)
        if machines_first(grid, size_rows[0]):
            parts.size = parts.size[::-1]
        if fields[2:]:
            parts.ignored.append(f"{shown(' '.join(fields[2:]))} in the size line")
    elif len(sizes := worded_size(titles)) == 2:
        parts.size, parts.size_place = (sizes[0], sizes[1]), places(titles)
        titles = [row for row in titles if not worded_size([row])]
    if parts.header and at is not None:
        parts.header = _completed(parts.header, rows[max(0, at - 1) : at + 2])
    _trim(parts, titles)
    if parts.header is None:
        parts.header = _commented_header(grid.comments, parts.body)
    _fit_header(parts)
    return parts


def _size_rows(rows: Sequence[Row], counts: Sequence[int]) -> range:
    """Where a size line of plain numbers is, or the two lines of one. Empty if there is none."""
    starts = (i for i, row in enumerate(rows) if all(map(is_number, row.fields[:2])))
    if (at := next(starts, None)) is None or not all(row.is_prose for row in rows[:at]):
        return range(0)
    end = at + (2 if [len(row.fields) for row in rows[at : at + 2]] == [1, 1] else 1)
    fields = [cell for row in rows[at:end] for cell in row.fields]
    if len(fields) < 2 or not all(map(whole_or_none, fields[:2])) or end == len(rows):
        return range(0)
    above = rows[at - 1] if at and not counts[at - 1] else None
    under_header = above and above.separator and len(above.fields) >= max(3, len(fields))
    if under_header or (is_count(fields) and _numbers_columns(rows, at)):
        return range(0)
    distinct = not rows[end].starts_with_number or stands_out(rows[at], rows[end : end + 1])
    return range(at, end) if distinct else range(0)


def _header_index(
    rows: Sequence[Row], counts: Sequence[int], first: int, typical: int
) -> int | None:
    """The row that names the columns best, up to the `first` that is full of numbers."""
    width, ranks = len(rows[first].fields), []
    for index, row in enumerate(rows[: first + 1]):
        names = [cell for cell in row.fields if cell]
        if _numbers_columns(rows, index) and len(row.fields) >= width - 1:
            ranks.append((True, index < first or is_count(names[1:]), True, index))
            continue
        if index == first or 2 * counts[index] >= len(names) or worded_size([row]):
            continue
        known = vocabulary.is_heading(names[0]) or bool(vocabulary.side_of_labels(names))
        excess = len(row.fields) - width
        fits = excess in (0, -1) or (excess > 0 and bool(row.separator))
        if known and len(names) > 1:
            plausible = fits or index == first - 1
        else:
            plausible = fits and not counts[index] and len(names) >= max(typical - 1, min(2, width))
        if plausible:
            ranks.append(
                (fits and len(names) >= typical, known, len(set(names)) == len(names), index)
            )
    return max(ranks)[-1] if ranks else None


def _numbers_columns(rows: Sequence[Row], at: int) -> bool:
    """Whether a row is a header of numbers, as `Job,1,2,3` and `,0,1,2` are."""
    if at + 1 >= len(rows) or (worded_size([rows[at]]) and len(rows[at].fields) == 2):
        return False
    row, below = rows[at], rows[at + 1]
    corner = row.cell(next(index for index, cell in enumerate(below.cells) if cell))
    if not corner:
        return is_count(row.fields) or not (below.starts_with_number or row.is_prose)
    if row.starts_with_number:  # blanks as separators leave no empty corner
        shorter = len(row.fields) == len(below.fields) - 1 > 1
        return shorter and is_count(row.fields) and not row.separator
    names_rows = corner == "#" or (vocabulary.is_heading(corner) and len(corner) > 1)
    return names_rows and len(row.fields) >= len(below.fields) > 1 and is_number(row.fields[1])


def _is_short_data(row: Row, below: Row) -> bool:
    if not any(map(is_number, row.cells)) or worded_size([row]):
        return False
    as_wide = len(row.fields) == len(below.fields) and bool(row.separator)
    return not row.is_prose or as_wide or _alike(row, below)


def _alike(row: Row, other: Row) -> bool:
    """Whether two rows' labels differ only in their digits."""
    return len({re.sub(r"\d+", "0", each.fields[0]) for each in (row, other)}) == 1


def _completed(header: Row, around: Sequence[Row]) -> Row:
    """A header of two rows has `Job` and `Due date` in one, and the machines in the other."""
    cells, indent = list(header.cells), header.cells.index(header.fields[0])
    for row in around:
        if not header.separator or any(map(is_number, row.cells)):
            continue
        for column, cell in enumerate(row.cells):
            fitting = vocabulary.is_heading if column < indent else vocabulary.holds_no_times
            if cell and not header.cell(column) and fitting(cell):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = cell
    return Row(header.line, None, header.separator, cells)


def _trim(parts: Parts, titles: list[Row]) -> None:
    """Take the text that is no part of the table off both ends of the body."""
    body = parts.body
    for row in titles:
        # Above a header, `Week: 12, Year: 2024` is a title.
        pairs = parts.header and not any(map(is_number, [cell for cell in row.cells if cell][::2]))
        if not row.is_prose and not pairs:
            raise UnknownLayout(
                f"{row.place()} holds numbers above the table: {shown(row.text)}. "
                "Keep one table in a file, or start the line with # to have it ignored."
            )
    if parts.header and body and _is_units(body[0]):
        titles.append(body.pop(0))
    data = [row for row in body[:50] if is_number(row.cells[-1])]
    footnotes: list[Row] = []
    while body and data and _is_footnote(body[-1], data[0]):
        footnotes.append(body.pop())
    if not body:
        raise InputError("it has a header, but no rows of times below it.")
    parts.titles = titles + footnotes[::-1]
    if text := parts.titles:
        parts.ignored.append(f"the text in {places(text)} ({shown(text[0].text)})")


def _is_units(row: Row) -> bool:
    repeats = len(row.fields) > 1 and len(set(row.fields)) == 1
    return not any(map(is_number, row.cells)) and (repeats or not row.cells[0])


def _is_footnote(row: Row, data: Row) -> bool:
    if row.starts_with_number or _alike(row, data) or vocabulary.side_of_label(row.fields[0]):
        return False
    if row.separator:
        return len(row.fields) == 1
    return 2 * sum(map(is_number, row.cells)) < len(row.cells) and not is_number(row.cells[-1])


def _commented_header(comments: Sequence[Row], body: Sequence[Row]) -> Row | None:
    """NumPy and gnuplot write the header as a comment."""
    for row in comments:
        if row.line == body[0].line - 1 and len(row.cells) == len(body[0].cells) > 1:
            named = vocabulary.side_of_labels(row.cells[1:]) or vocabulary.is_heading(row.cells[0])
            named = named or bool(vocabulary.series(row.cells))
            return row if named and not any(map(is_number, row.cells)) else None
    return None


def _fit_header(parts: Parts) -> None:
    """Give a header that lacks the cell above the row labels an empty one."""
    header, first = parts.header, parts.body[0]
    if header is None or not header.cells[0] or vocabulary.is_heading(header.cells[0]):
        return
    labelled = not first.starts_with_number or is_count([row.cells[0] for row in parts.body])
    if labelled and len(header.cells) == len(first.cells) - 1:
        parts.header = Row(header.line, None, header.separator, ["", *header.cells])
