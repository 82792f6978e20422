"""Finds the parts of a table that a person made: titles, a size line, the header and the body."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median_high

from solvers.errors import InputError
from solvers.instances import vocabulary
from solvers.instances.blocks import stands_out
from solvers.instances.cells import is_number, whole_or_none
from solvers.instances.rows import Grid, Row, places
from solvers.problems.arrays import shown

MAX_CELLS = 5_000_000

_SIZE_WORDS = {"jobs": r"(?:number of )?jobs|n", "machines": r"(?:number of )?machines|m"}


@dataclass
class Parts:
    body: list[Row]
    header: Row | None = None
    size: tuple[int, int] | None = None  # jobs and machines
    size_place: str = ""
    ignored: list[str] = field(default_factory=list)


def find_parts(grid: Grid) -> Parts:
    rows = _aligned(grid.rows)
    counts = [sum(map(is_number, row.cells)) for row in rows]
    if not any(counts):
        raise InputError("it holds no numbers, so no processing times.")
    typical = median_high(count for count in counts if count)
    start = _size_rows(rows, counts)
    first = next((i for i in range(start.stop, len(rows)) if counts[i] >= typical), start.stop)
    while first + 1 < len(rows) and _worded_size([rows[first]]):
        first += 1
    at = _header_index(rows, counts, first, typical)
    if at is None:
        # Rows just above that have numbers too are data with gaps, and no titles.
        while first > start.stop and _is_short_data(rows[first - 1], rows[first]):
            first -= 1
    else:
        first = at + 1
    parts = Parts(rows[first:], None if at is None else rows[at])
    above = [row for index, row in enumerate(rows[:first]) if index != at]
    sized = [row for row in rows[start.start : start.stop] if row in above]
    sizes = [whole_or_none(cell) or 0 for row in sized for cell in row.fields][:2]
    if sized or (sizes := _worded_size(above)):
        if len(sizes) == 2:
            parts.size, parts.size_place = (sizes[0], sizes[1]), places(sized or above)
        if sized and sized[0].fields[2:]:
            parts.ignored.append("further fields in the size line")
    _trim(parts, [row for row in above if row not in sized])
    if parts.header is None:
        parts.header = _commented_header(grid.comments, parts.body)
    _fit_header(parts)
    return parts


def _aligned(rows: list[Row]) -> list[Row]:
    """Mend what blanks as separators break: labels of several words, and tabs that only align."""
    if sum(len(row.plain) // 4 if row.plain else len(row.cells) for row in rows) > MAX_CELLS:
        raise InputError(f"a table may have {MAX_CELLS:,} cells, and this one has more.")
    data = [row for row in rows if is_number(row.cells[-1]) and len(row.fields) > 1]
    if any(row.separator == "\t" for row in rows):
        ragged = len({len(row.cells) for row in data}) > 1
        if ragged and len({len(row.fields) for row in data}) == 1:
            return [Row(row.line, None, "", row.fields) for row in rows]
    if any(row.separator for row in rows):
        return rows
    starts = Counter(row.cells[0] for row in data if not row.starts_with_number)
    joined = [_join_labels(row.cells, starts) for row in rows]
    leads = [next((i for i, cell in enumerate(cells) if is_number(cell)), 0) for cells in joined]
    if (
        len(
            {
                lead
                for lead, cells in zip(leads, joined, strict=True)
                if lead and is_number(cells[-1])
            }
        )
        > 1
    ):
        joined = [
            [" ".join(cells[:lead]), *cells[lead:]] if lead and is_number(cells[-1]) else cells
            for lead, cells in zip(leads, joined, strict=True)
        ]
    return [Row(row.line, None, "", cells) for row, cells in zip(rows, joined, strict=True)]


def _join_labels(cells: list[str], starts: Counter[str]) -> list[str]:
    """`Job 1  5 3` has the label `Job 1`, and `Machine 1 Machine 2` has two."""
    cells = [cell for cell in cells if cell not in (":", "|", "=")] or cells
    repeated = {word for word, uses in Counter(cells).items() if uses > 1 and word.isalpha()}
    joined: list[str] = []
    for index, cell in enumerate(cells):
        word = cells[index - 1] if index else ""
        if (index == 1 and starts[word] > 1) or (word in repeated and cell.isdecimal()):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _size_rows(rows: Sequence[Row], counts: Sequence[int]) -> range:
    """Where a size line of plain numbers is, or the two lines of one. Empty if there is none."""
    at = next(
        (i for i, row in enumerate(rows) if counts[i] and all(map(is_number, row.fields[:2]))), None
    )
    if at is None or any(count > 2 for count in counts[:at]):
        return range(0)
    lines = 2 if [len(row.fields) for row in rows[at : at + 2]] == [1, 1] else 1
    fields = [cell for row in rows[at : at + lines] for cell in row.fields]
    following = rows[at + lines : at + lines + 1]
    if len(fields) < 2 or not all(map(whole_or_none, fields[:2])) or not following:
        return range(0)
    # Under a header of its own width or more, it is the first row of data.
    if (
        at
        and not counts[at - 1]
        and len(rows[at - 1].fields) >= max(3, len(fields))
        and rows[at - 1].separator
    ):
        return range(0)
    labelled = not following[0].starts_with_number
    return range(at, at + lines) if labelled or stands_out(rows[at], following) else range(0)


def _worded_size(rows: Sequence[Row]) -> list[int]:
    """The sizes in `20 jobs, 5 machines`, `n = 20` or `Jobs: 20`, if a row has nothing else."""
    found: dict[str, int] = {}
    for row in rows:
        text = row.text[:200].lower()
        for pattern in (r"\b(?:{})\b[ :=]*(\d{{1,9}})\b", r"\b(\d{{1,9}}) (?:{})\b"):
            matches = {side: re.search(pattern.format(w), text) for side, w in _SIZE_WORDS.items()}
            sizes = {side: int(match[1]) for side, match in matches.items() if match}
            if sizes and len(sizes) == len(re.findall(r"\d+", text)):
                found |= sizes
                break
    return [found[side] for side in _SIZE_WORDS if side in found]


def _header_index(
    rows: Sequence[Row], counts: Sequence[int], first: int, typical: int
) -> int | None:
    if _numbers_columns(rows, first):
        return first
    candidates = []
    for index in range(first):
        row, fields = rows[index], rows[index].fields
        names = [cell for cell in fields if cell]
        width = len(rows[first].fields)
        known = vocabulary.is_heading(fields[0]) or bool(vocabulary.side_of_labels(names))
        if _numbers_columns(rows, index) and len(fields) >= width:
            candidates.append((True, True, True, index))
        elif 2 * counts[index] < len(names) and (len(names) > 1 or width == 1 or known):
            if counts[index] and not known or _worded_size([row]):
                continue
            fitting = len(fields) - width in (0, -1) or (
                bool(row.separator) and len(row.cells) > width
            )
            if fitting or (known and len(names) > 1 and index == first - 1):
                if len(names) >= typical - 1 or known:
                    distinct = len(set(names)) == len(names)
                    candidates.append((fitting and len(names) >= typical, known, distinct, index))
    return max(candidates)[-1] if candidates else None


def _numbers_columns(rows: Sequence[Row], at: int) -> bool:
    """Whether a row is a header of numbers, as `Job,1,2,3` and `,0,1,2` are."""
    if at + 1 >= len(rows):
        return False
    row, below = rows[at], rows[at + 1]
    corner = next(index for index, cell in enumerate(below.cells) if cell)
    if not row.cell(corner):
        numbers = [whole_or_none(cell) for cell in row.fields]
        return not below.starts_with_number or numbers in (
            list(range(len(numbers))),
            list(range(1, len(numbers) + 1)),
        )
    if row.starts_with_number:  # blanks as separators leave no empty corner
        return (
            not below.starts_with_number
            and len(row.fields) == len(below.fields) - 1
            and not row.separator
        )
    names_rows = vocabulary.is_heading(row.cell(corner)) and len(row.cell(corner)) > 1
    return (names_rows or row.cell(corner) == "#") and len(row.fields) >= len(below.fields) > 1


def _is_short_data(row: Row, below: Row) -> bool:
    numbers = sum(map(is_number, row.cells))
    if not numbers or _worded_size([row]):
        return False
    if row.starts_with_number:
        return 2 * numbers > len(row.fields) or len(row.fields) == len(below.fields)
    return (
        numbers > 1
        and 2 * numbers >= len(row.fields)
        or _alike(row, below)
        or (len(row.fields) == len(below.fields) and bool(row.separator))
    )


def _alike(row: Row, other: Row) -> bool:
    """Whether two rows' labels differ only in their digits."""
    return len({re.sub(r"\d+", "0", each.fields[0]) for each in (row, other)}) == 1


def _trim(parts: Parts, titles: list[Row]) -> None:
    """Take the text that is no part of the table off both ends of the body."""
    body = parts.body
    if parts.header and body and not any(map(is_number, body[0].cells)):
        names = {cell for cell in body[0].fields if cell}
        if len(names) == 1 and len(body[0].fields) > 1 or not body[0].cells[0]:  # units
            titles.append(body.pop(0))
    data = [row for row in body[:50] if is_number(row.cells[-1])]
    notes: list[Row] = []
    while body and data and _is_footnote(body[-1], data[0]):
        notes.append(body.pop())
    if not body:
        raise InputError("it has a header, but no rows of times below it.")
    if text := titles + notes[::-1]:
        parts.ignored.append(f"the text in {places(text)} ({shown(text[0].text)})")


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
            return row if named and not any(map(is_number, row.cells)) else None
    return None


def _fit_header(parts: Parts) -> None:
    """Give a header that lacks the cell above the row labels an empty one."""
    header, first = parts.header, parts.body[0]
    if header is None or not header.cells[0] or vocabulary.is_heading(header.cells[0]):
        return
    if len(header.cells) == len(first.cells) - 1:
        labels = [whole_or_none(row.cells[0]) for row in parts.body]
        if not first.starts_with_number or labels == list(
            range(labels[0] == 1, len(labels) + (labels[0] == 1))
        ):
            parts.header = Row(header.line, None, header.separator, ["", *header.cells])
