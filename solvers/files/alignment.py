"""Mends what separators break in a typed table: labels of several words, and aligning tabs."""

import re
from collections import Counter

from solvers.files.cells import is_number
from solvers.files.rows import Row
from solvers.files.vocabulary import holds_no_times

_LABEL_AND_TIME = re.compile(r"(.*[:=]|\D+\d+) +(\d[\d.]*)|(.*\D.*[:=])(\d[\d.]*)")


def aligned(rows: list[Row]) -> list[Row]:
    """The same rows, with each label in one cell and each time in its own."""
    data = [row for row in rows if is_number(row.cells[-1]) and len(row.fields) > 1]
    if any(row.separator == "\t" for row in rows):
        ragged = len({len(row.cells) for row in data}) > 1
        if ragged and len({len(row.fields) for row in data}) == 1:
            return [Row(row.line, None, "", row.fields) for row in rows]
    if any(row.separator for row in rows):
        return _split_labels(rows, data)
    starts = Counter(row.cells[0] for row in data if not row.starts_with_number)
    joined = [_join_numbered(row.cells, starts) for row in rows]
    leads = [_lead(cells) for cells in joined]
    if len(set(leads) - {0}) > 1:  # if all have as many words, each word is a column
        joined = [
            [" ".join(cells[:lead]), *cells[lead:]] if lead else cells
            for lead, cells in zip(leads, joined, strict=True)
        ]
    return [Row(row.line, None, "", cells) for row, cells in zip(rows, joined, strict=True)]


def _split_labels(rows: list[Row], data: list[Row]) -> list[Row]:
    """In `J1: 5, 3` no separator follows the label."""
    labelled = [row for row in data if not row.starts_with_number]
    matches = {row.line: _LABEL_AND_TIME.fullmatch(row.cells[0][:100]) for row in labelled}
    widest = max((len(row.cells) for row in rows if not is_number(row.cells[-1])), default=0)
    if not all(matches.values()) or any(len(row.cells) == widest for row in labelled):
        return rows
    return [
        Row(row.line, None, row.separator, [*filter(None, match.groups()), *row.cells[1:]])
        if (match := matches.get(row.line))
        else row
        for row in rows
    ]


def _join_numbered(cells: list[str], starts: Counter[str]) -> list[str]:
    """`Job 1  5 3` has the label `Job 1`, and `Machine 1 Machine 2` has two."""
    cells = [cell for cell in cells if cell not in (":", "|", "=")] or cells
    repeated = {word for word, uses in Counter(cells).items() if uses > 1 and word.isalpha()}
    joined: list[str] = []
    for index, cell in enumerate(cells):
        word = cells[index - 1] if index else ""
        numbered = cell[:1].isdecimal() and ((index == 1 and starts[word] > 1) or word in repeated)
        if numbered or (word and cell.lower() in ("date", "time") and _is_attribute(word, cell)):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _is_attribute(first: str, second: str) -> bool:
    return holds_no_times(first) and holds_no_times(f"{first} {second}")


def _lead(cells: list[str]) -> int:
    """How many words come before the times. 0 in a row that has no times."""
    return next(i for i, cell in enumerate(cells) if is_number(cell)) if is_number(cells[-1]) else 0
