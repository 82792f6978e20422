"""From text to rows of cells: separators, quotes and comments."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files.cells import have_decimals, is_number, whole
from solvers.problems.limits import MAX_JOBS

MAX_LINES = 250_000
MAX_LINE_LENGTH = 2_000_000
#: The rows, and the columns, of a sheet or table: the most jobs, and room for titles and totals.
MAX_SIDE = MAX_JOBS + 1_000
#: In a sheet or table.
MAX_CELLS = 2_500_000

_PLAIN = re.compile(r"[ \t]*+(?:[0-9]{1,15}+(?:[ \t]++|$))++")
# Not the `#` that heads a column of numbers, nor an error in a spreadsheet's cell.
_NO_MARK = r"""(?!["']?[,;]|["']?\t(?=\S+\t)|[A-Z/0]++[!?]|N/A)"""
_COMMENT = re.compile(rf"""\s*+["']?(?:#{_NO_MARK}|//|%)""")
_END_COMMENT = re.compile(rf"(?:(?<=\d)|(?<=[\d,;])[ \t]++)(?:#{_NO_MARK}|//)")
_HASH_LABEL = re.compile(r'"?#\w[^\s,;]*+[,;\t]')
_RULE = re.compile(r"[\s+=_*~|:-]*+|```\w*+\s*+")  # or a code fence
_DATA_LIKE = re.compile(
    r"""\d["']?\s*+[,;|]\s*+["']?[-+]?\d"""
    r"""|[,;|\t]\s*+["']?\d[\d.,]*+["']?(?: *+\t|[\s,;|]*+$)"""
)
_WORDS = re.compile(r'"([^"]*+)"|(\S++)')
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SAMPLE = 300


@dataclass(slots=True)
class Row:
    """A line of text or a row of a sheet that is not empty."""

    line: int
    #: The text of a line that has only plain numbers and blanks, which need not be split in Python.
    plain: str | None = None
    separator: str = ""  # "" for any blanks, "sheet" in a workbook
    _cells: list[str] | None = None

    @property
    def cells(self) -> list[str]:
        """By column, so with the empty ones, up to the last that is not empty."""
        if self._cells is None:
            self._cells = _split(self.plain or "", self.separator)
        return self._cells

    @property
    def fields(self) -> list[str]:
        """The cells without indentation. Tabs that only align the fields make no empty ones."""
        if self.separator in ("", "\t"):
            return [cell for cell in self.cells if cell]
        return self.cells[next(i for i, cell in enumerate(self.cells) if cell) :]

    @property
    def width(self) -> int:
        """How many cells it has, without keeping them."""
        return len(self.cells if self.plain is None else self.plain.split())

    @property
    def text(self) -> str:
        return " ".join(self.fields)

    @property
    def starts_with_number(self) -> bool:
        return self.plain is not None or is_number(self.fields[0])

    @property
    def is_prose(self) -> bool:
        """Text that may be ignored. A label with numbers after it is data, and may not."""
        if self.plain is not None:
            return False
        numbers = [is_number(cell) for cell in self.fields if cell]
        if numbers[0]:
            return 2 * sum(numbers) <= len(numbers) and not numbers[1]
        return sum(numbers) < 2 or 2 * sum(numbers) < len(numbers)

    def numbers(self) -> Ints:
        if self.plain is not None:
            return np.fromstring(self.plain, np.int64, sep=" ")
        fields = self.fields
        columns = [
            i for i, cell in enumerate(self.cells) if cell or self.separator not in ("", "\t")
        ]
        decimals = have_decimals(fields)
        return np.array([self.number(i, decimals) for i in columns[-len(fields) :]], np.int64)

    def number(self, column: int, decimals: bool = False) -> int:
        try:
            return whole(self.cell(column), decimals=decimals)
        except InputError as error:
            raise InputError(f"{self.place(column)} {error}") from None

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def place(self, column: int | None = None) -> str:
        if self.separator != "sheet":
            return f"line {self.line}" + ("" if column is None else f", column {column + 1}")
        if column is None:
            return f"row {self.line}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(column + 1)}{self.line}"


@dataclass
class Grid:
    rows: list[Row]
    comments: list[Row] = field(default_factory=list)  # each without its mark


def row_of(line: int, cells: Sequence[str], separator: str) -> Row | None:
    """None if all the cells are empty."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return Row(line, None, separator, kept) if kept else None


def places(rows: Sequence[Row]) -> str:
    """`line 3`, or `lines 3, 7-9`."""
    spans: list[list[int]] = []
    for row in rows:
        if spans and row.line == spans[-1][1] + 1:
            spans[-1][1] = row.line
        else:
            spans.append([row.line, row.line])
    listed = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans[:4])
    word = rows[0].place().split()[0] + ("s" if rows[1:] else "")
    return f"{word} {listed}{', ...' if spans[4:] else ''}"


def require_table_size(rows: int, columns: int, cells: int) -> None:
    sizes = (rows, MAX_SIDE, "rows"), (columns, MAX_SIDE, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, things in sizes:
        if size > limit:
            raise InputError(f"as a table it has more than {limit:,} {things}, which is the limit.")


def split_text(text: str) -> Grid:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more than {MAX_LINES:,} lines, which is the limit.")
    lines = (text if text.isascii() else _INVISIBLE.sub("", text)).split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"a line has more than {MAX_LINE_LENGTH:,} characters, the limit.")
    sample, hash_labels = _sample(lines)
    separator = _separator(sample)
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,; ]*', lines[0]):  # as Excel reads it
        separator, lines[0] = declared[1], ""
    if separator.strip():
        require_table_size(sum(separator in line for line in lines), 0, text.count(separator))
    for line in (line for line in lines if len(line) > MAX_SIDE):
        require_table_size(0, len(line.split(separator or None, MAX_SIDE)), 0)
    grid = Grid([])
    for number, line in _records(lines, separator):
        if _PLAIN.fullmatch(line):
            grid.rows.append(Row(number, line, separator if separator == "\t" else ""))
            continue
        rows, mark = grid.rows, _COMMENT.match(line)
        if mark and not (hash_labels and _HASH_LABEL.match(line)):
            rows, line = grid.comments, line[mark.end() :].lstrip("#/% ")
        elif (mark := _END_COMMENT.search(line)) and _ends_row(line, mark, separator):
            grid.comments.append(Row(number, None, "", [line[mark.end() :].strip() or "#"]))
            line = line[: mark.start()]
        if _RULE.fullmatch(line) and re.search(r"(\S)\1\1", line):
            continue
        try:
            row = row_of(number, _split(line, separator), separator)
        except csv.Error:
            raise InputError(f"line {number} has a cell that is too long to be read.") from None
        if row:
            rows.append(row)
    return grid


def _ends_row(line: str, mark: re.Match[str], separator: str) -> bool:
    """Whether a comment mark follows a row's cells, rather than being part of a label."""
    before = line[: mark.start()]
    several = separator in before or all(map(is_number, before.split()))
    return several and before.count('"') % 2 == 0


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, str]]:
    """The lines, with those joined that a quoted cell with a line break in it spans."""
    number = 0
    while number < len(lines):
        first, line = number, lines[number]
        number += 1
        if separator and line.count('"') % 2 and not _COMMENT.match(line):
            opened = line[: line.rindex('"')]
            if not opened or opened.endswith(separator):
                for last in range(number, min(number + 10, len(lines))):
                    if lines[last].count('"') % 2:
                        line, number = " ".join(lines[first : last + 1]), last + 1
                        break
        yield first + 1, line


def _sample(lines: list[str]) -> tuple[list[str], bool]:
    """The first lines of data, and whether all of them have labels such as `#1001`."""
    plain: list[str] = []
    hashed: list[str] = []
    for line in lines:
        start = re.sub(r'"[^"]*"', "0", _END_COMMENT.split(line[:500])[0])
        if _DATA_LIKE.search(start):
            if not _COMMENT.match(line):
                plain.append(start)
            elif _HASH_LABEL.match(line):
                hashed.append(start)
        if len(plain) + len(hashed) == _SAMPLE:
            break
    return (plain, False) if plain else (hashed, bool(hashed))


def _separator(sample: list[str]) -> str:
    """The one that most lines of data have, or "" for blanks. Titles and comments get no say."""
    for separator in "\t;|,":
        having = [line for line in sample if separator in line.strip(" ;")]
        if separator == ",":  # but not the decimal comma of `12,0 7,0`
            having = [line for line in having if not re.search(r"\d,\d+ +[-+]?\d+,\d", line)]
        if having and 2 * len(having) >= len(sample):
            return separator
    return ""


def _split(line: str, separator: str) -> list[str]:
    if separator == "|":
        line = line.strip().removeprefix("|")
    if separator and separator in line:
        if '"' in line:
            reader = csv.reader(io.StringIO(line), delimiter=separator, skipinitialspace=True)
            cells = [cell.strip() for cell in next(reader)]
        else:
            cells = [cell.strip() for cell in line.split(separator)]
        while cells and not cells[-1]:
            cells.pop()
        if separator != "\t":
            return cells
        return [part for cell in cells for part in _split_numbers(cell)]
    if separator in (",", ";", "|") and not all(map(is_number, line.split())):
        return [line.strip().strip('"')]
    if '"' in line:
        return [quoted or bare for quoted, bare in _WORDS.findall(line)]
    return line.rstrip().removesuffix(";").split()


def _split_numbers(cell: str) -> list[str]:
    """Tabs and spaces may be mixed as separators."""
    return cell.split() if _PLAIN.fullmatch(cell) else [cell]
