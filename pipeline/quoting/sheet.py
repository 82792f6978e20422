"""A file of results as headings and rows of cells."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from pipeline.quoting.words import filled_in, is_gap, looks_like_a_figure, squeezed
from solvers.errors import InputError, suggest
from solvers.files.rows import Row, row_of, split_text
from solvers.files.text import decode, read_bytes
from solvers.files.workbook import read_sheets

_MAX_BYTES = 20_000_000
#: The headings must stand among the first so many rows.
_TOP = 15
_SIZE = re.compile(r"(?<!\w)(\d+|[nm]) *[xX×*] *(\d+|[nm])(?!\w)")  # noqa: RUF001
#: What LaTeX puts around a table's cells, each with what stays of it.
_LATEX = (
    (r"(?m)(?<!\\)%.*|\\(?:begin|end)\{.*|\\(?:cline|cmidrule|label)(?:\(\w*\))?\{.*?\}", ""),
    (r"\\multirow\{.*?\}\{.*?\}|\^\{?(?:\*|\\\w+)\}?|\\[,;]", ""),
    (r"\\times", "x"),
    (r"\\pm", "±"),
    (r"\\\\(?:\[.*?\])?|\\[a-zA-Z]+|[{}$\\]|\t", ""),
    (r"&", "\t"),
)
_SPANNING = re.compile(
    r"\\multicolumn\{(\d{1,2})\}\{(?:[^{}]|\{[^{}]*\})*\}([^&\n]*?)(?=&|\\\\|$)", re.M
)


@dataclass(frozen=True)
class Sheet:
    #: One for each column. Empty where there is none.
    headings: list[str]
    rows: list[Row]
    #: Whatever stands above the headings.
    title: str

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def column(self, names: Collection[str]) -> int | None:
        """The first whose squeezed heading is one of these."""
        return next((at for at, each in enumerate(self.headings) if squeezed(each) in names), None)


@dataclass(slots=True)
class _Stretch(Row):
    """Some columns of a row, which messages place as the file has them."""

    start: int = 0

    def place(self, column: int | None = None) -> str:
        return Row.place(self, None if column is None else self.start + column)


def _stretches(rows: list[Row], start: int, end: int | None = None) -> list[Row]:
    cut = ((row, row_of(row.line, row.cells[start:end], row.separator)) for row in rows)
    return [
        _Stretch(row.line, None, row.separator, part.cells, getattr(row, "start", 0) + start)
        for row, part in cut
        if part
    ]


def read_rows(path: Path, sheet: str | None) -> list[Row]:
    raw = read_bytes(path, _MAX_BYTES)
    if raw.startswith(b"PK"):
        grids = read_sheets(raw, percents=True)[0]
        sheets = {title: grid.rows for title, grid in grids.items() if grid.rows}
        if sheet is None and len(sheets) > 1:
            raise InputError(f"say which `sheet` is meant: {', '.join(sheets)}.")
        if sheet is not None and sheet not in sheets:
            raise InputError(f"it has no sheet {sheet!r}. {suggest(sheet, sheets)}")
        rows = sheets[sheet] if sheet else next(iter(sheets.values()), [])
    else:
        text = decode(raw)[0]
        if "&" in text and "\\\\" in text:
            text = _SPANNING.sub(lambda cell: cell[2] + "&" * (int(cell[1]) - 1), text)
            for pattern, kept in _LATEX:
                text = re.sub(pattern, kept, text)
        rows = split_text(re.sub(r" *± *", "±", _SIZE.sub(r"\1x\2", text))).rows
    if not rows:
        raise InputError("it is empty.")
    return _stretches(rows, min(row.cells.index(row.fields[0]) for row in rows))


def readings(rows: list[Row], key_headings: Collection[str]) -> Iterator[Sheet]:
    """With a row for each instance or class, and then with a column for each."""
    yield _stacked(_sheet(rows, key_headings))
    first = next((at for at, row in enumerate(rows) if len(row.cells) >= len(rows[-1].cells)), 0)
    columns = zip_longest(*(row.cells for row in rows[first:]), fillvalue="")
    turned = (row_of(rows[first].line, cells, "\t") for cells in columns)
    yield _sheet([*rows[:first], *filter(None, turned)], key_headings)


def _sheet(rows: list[Row], key_headings: Collection[str]) -> Sheet:
    top = _rows_above_the_figures(rows, key_headings)
    body, width = rows[top:], max((len(row.cells) for row in rows[top:]), default=0)
    above = rows[:top]
    headings = above.pop().cells if above and len(above[-1].cells) > 1 else []
    if headings and not rows[top - 1].separator and len(headings) == width - 1:
        headings = ["", *headings]  # blanks do not show an empty corner
    named = [each for each in headings if each]
    if above and len(above[-1].cells) > 1 and (len(set(named)) < len(named) or not headings[0]):
        # An algorithm's name spans the columns of its best and its mean.
        upper = above.pop().cells
        upper = [*upper, *[""] * (len(headings) - len(upper))]
        headings = [
            lower if squeezed(lower) in key_headings else f"{span} {lower}".strip()
            for span, lower in zip_longest(filled_in(upper), headings, fillvalue="")
        ]
    title = " ".join(row.text for row in above)
    return Sheet(headings or [""] * width, body, title)


def _stacked(sheet: Sheet) -> Sheet:
    """A long table is often printed in parts, side by side."""
    headings = sheet.headings
    starts = [at for at, each in enumerate(headings) if each == headings[0] != ""]
    ends = [*starts[1:], len(headings)]
    parts = {tuple(filter(None, headings[a:b])) for a, b in zip(starts, ends, strict=False)}
    if len(starts) < 2 or len(parts) > 1:
        return sheet
    rows = [row for a, b in zip(starts, ends, strict=True) for row in _stretches(sheet.rows, a, b)]
    return Sheet(headings[: ends[0]], rows, sheet.title)


def _rows_above_the_figures(rows: list[Row], key_headings: Collection[str]) -> int:
    """A heading may be a number, such as a time limit, and a title may hold one."""
    keyed = (
        at + 1
        for at, row in enumerate(rows[:_TOP])
        if row.cells[1:] and squeezed(row.cells[0]) in key_headings
    )
    start = max(keyed, default=0)
    figures = (
        at for at in range(start, len(rows)) if any(map(looks_like_a_figure, rows[at].cells[1:]))
    )
    first = next(figures, len(rows))
    while first > start and _has_only_gaps(rows[first - 1]):
        first -= 1
    return first


def _has_only_gaps(row: Row) -> bool:
    """Such as `ta001,-`, but not a title."""
    return all(map(is_gap, row.cells[1:])) and bool(re.fullmatch(r"\S*\d\S*", row.cells[0]))
