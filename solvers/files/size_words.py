"""Sizes in words, and the words beside a size line that tell the order of its numbers."""

import re
from collections.abc import Sequence

from solvers.files.rows import Grid, Row

_COUNT = r"(?:(?:number|num|nbr?|no|n)[ _.]*(?:of[ _]?)?)?"
_JOBS, _MACHINES = rf"(?:{_COUNT}jobs|n)", rf"(?:{_COUNT}(?:machines|stages)|m)"
_LEAD = r"(?:(?:first line|line 1|format|size)\W*)?\W*"
_AND = r"\b[^\w*/-]+(?:and )?"
_MACHINES_FIRST = re.compile(rf"{_LEAD}{_MACHINES}(?:\W*$|{_AND}{_JOBS}\b)")
_BOTH = re.compile(rf"{_LEAD}(?:{_JOBS}{_AND}{_MACHINES}|{_MACHINES}{_AND}{_JOBS})\b")
_ONE = re.compile(rf"(?:{_JOBS}|{_MACHINES})\W*")
_MENTION = re.compile(rf"\b{_COUNT}machines\W+(?:(?:and|then|x|by|the) ){{0,3}}{_COUNT}jobs\b")


def _text(row: Row) -> str:
    return " ".join(row.fields[:40])[:300].lower()


def worded_size(rows: Sequence[Row]) -> list[int]:
    """The sizes in `20 jobs, 5 machines`, `n = 20` or `Jobs: 20`, if a row has nothing else."""
    found: dict[str, int] = {}
    for text in map(_text, rows):
        for pattern in (r"\b{}\b[ :=]*(\d{{1,9}})\b", r"\b(\d{{1,9}}) {}\b"):
            matches = {side: re.search(pattern.format(side), text) for side in (_JOBS, _MACHINES)}
            sizes = {side: int(match[1]) for side, match in matches.items() if match}
            if sizes and len(sizes) == len(re.findall(r"\d+", text)):
                found |= sizes
                break
    return [found[side] for side in (_JOBS, _MACHINES) if side in found]


def names_sizes(row: Row) -> bool:
    """Whether it names the fields of a size line, as `jobs machines` and `n m` do."""
    return _BOTH.match(_text(row)) is not None


def without_size_names(grid: Grid) -> Grid:
    """Where each size has a line of its own under its name, the names become comments."""
    top = grid.rows[:4]
    if len(top) < 4 or [len(row.fields) for row in top[1::2]] != [1, 1]:
        return grid
    if not all(_ONE.fullmatch(_text(row)) for row in top[::2]):
        return grid
    comments = sorted(grid.comments + top[::2], key=lambda row: row.line)
    return Grid(top[1::2] + grid.rows[4:], comments)


def machines_first(grid: Grid, size_row: Row) -> bool:
    """Whether words in the size line, or just above it, name the machines first."""
    for row in _words_before(grid, size_row)[:2]:
        text = _text(row)
        if _BOTH.match(text) or _ONE.fullmatch(text):
            return _MACHINES_FIRST.match(text) is not None
    return _MACHINES_FIRST.match(" ".join(size_row.fields[2:8]).lower()) is not None


def hint_of_machines_first(grid: Grid, size_row: Row) -> Row | None:
    """Text such as `machines x jobs`, which may be about the size line or about the rows."""
    return next((row for row in _words_before(grid, size_row) if _MENTION.search(_text(row))), None)


def _words_before(grid: Grid, size_row: Row) -> list[Row]:
    """The nearest first."""
    near = [row for row in grid.comments if row.line <= size_row.line]
    near += [row for row in grid.rows[:100] if row.line < size_row.line]
    return sorted(near, key=lambda row: -row.line)[:20]
