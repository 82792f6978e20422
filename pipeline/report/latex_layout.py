"""Fits a table to the page of a LaTeX article: its type size, its line breaks and its floats."""

from collections.abc import Iterator
from textwrap import wrap
from typing import NamedTuple

from pipeline.report.blocks import Column, Table
from solvers.drawing.text import fold, shorten

#: The text of an article in 10 points, and a line of its captions, in points.
_WIDTH, _HEIGHT, _CAPTION_LINE = 345, 540, 12
#: The rules and the space around a tabular, in points.
_RULES = 26
#: Widths in Computer Modern, in ems. Other characters of ASCII take half an em, and the rest one.
_EMS = {
    **dict.fromkeys("iljf.,:;'![]|", 0.29),
    **dict.fromkeys(" I-", 0.35),
    **dict.fromkeys("()rst", 0.4),
    **dict.fromkeys("bdhnpu", 0.56),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw=+<>&@", 0.76),
    **dict.fromkeys("mMW%#", 0.9),
}


class Style(NamedTuple):
    size: str
    #: In points: an em, a line, and the space to either side of a column.
    em: float
    line: float
    gap: float
    #: A heading is broken into lines of so many characters, but not within a usual word.
    heading: int


_STYLES = (
    Style("footnotesize", 8.5, 9.5, 4, 14),
    Style("footnotesize", 8.5, 9.5, 3, 10),
    Style("scriptsize", 8.0, 8.0, 2, 10),
    Style("scriptsize", 8.0, 8.0, 1.5, 6),
)


class Tabular(NamedTuple):
    columns: list[Column]
    rows: list[int]


def heading_lines(column: Column, style: Style) -> list[str]:
    lines = fold(shorten(column.header, 120), _STYLES[0].heading)
    parts = (wrap(line, style.heading, break_long_words=False) or [""] for line in lines)
    return [part for some in parts for part in some]


def cell_lines(column: Column, row: int) -> list[str]:
    return fold(shorten(column.text(row), 240), 30)


def lay_out(table: Table, caption: str) -> tuple[Style, list[list[Tabular]]]:
    """The tabulars of each float.

    What is too wide even in small type goes on below, and only a full page starts another float.
    """
    choices = [(style, _across(table, style)) for style in _STYLES]
    style, parts = min(choices, key=lambda choice: len(choice[1]))
    floats: list[list[Tabular]] = [[]]
    room = max(_HEIGHT - _CAPTION_LINE * (2 + len(caption) // 68), _HEIGHT / 4)
    for columns in parts:
        head = _RULES + style.line * max(len(heading_lines(each, style)) for each in columns)
        heights = {
            row: style.line * max(len(cell_lines(each, row)) for each in columns)
            for row in table.shown_rows
        }
        fresh = _HEIGHT - 4 * _CAPTION_LINE
        if floats[-1] and room < head + sum(heights.values()):
            floats, room = [*floats, []], fresh
        floats[-1].append(Tabular(columns, []))
        room -= head
        for row, height in heights.items():
            if room < height and floats[-1][-1].rows:
                floats, room = [*floats, [Tabular(columns, [])]], fresh - head
            floats[-1][-1].rows.append(row)
            room -= height
    return style, floats


def _across(table: Table, style: Style) -> list[list[Column]]:
    """As few parts as will fit, about equally wide. Each starts with the keys."""
    keys, rest = table.shown_columns[: table.keys], table.shown_columns[table.keys :]
    room = _WIDTH - sum(_width(table, each, style) for each in keys)
    widths = [_width(table, each, style) for each in rest]

    def starts(most: float) -> Iterator[int]:
        used = 0.0
        for at, width in enumerate(widths):
            if at == 0 or used + width > most:
                yield at
                used = 0
            used += width

    cuts = [*starts(room)] or [0]
    while len(cuts) > 1 and room > 0 and len(evener := [*starts(room := room - 5)]) == len(cuts):
        cuts = evener
    return [[*keys, *rest[a:b]] for a, b in zip(cuts, [*cuts[1:], len(rest)], strict=True)]


def _width(table: Table, column: Column, style: Style) -> float:
    def ems(line: str) -> float:
        return sum(_EMS.get(each, 0.5 if each.isascii() else 1) for each in line)

    cells = (
        (ems(line) + 0.45 * line.startswith("-")) * (1.16 if column.is_bold(row) else 1)
        for row in table.shown_rows
        for line in cell_lines(column, row)
    )
    return 2 * style.gap + style.em * max([*map(ems, heading_lines(column, style)), *cells])
