"""What a report is made of, before it becomes HTML, CSV, LaTeX or PDF. All text is plain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from numpy.typing import NDArray

from pipeline.report.wording import p_value, seconds
from solvers.drawing.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The page and the LaTeX file show so many rows. The CSV file has all.
MOST_ROWS = 500
Kind: TypeAlias = Literal["text", "whole", "tenths", "real", "general", "digits", "seconds", "p"]


@dataclass(frozen=True)
class Column:
    header: str
    #: For numbers, NaN means that there is none.
    values: Sequence[Any] | NDArray[Any]
    kind: Kind = "real"
    bold: Sequence[bool] | NDArray[Any] | None = None
    #: False for a column that is only in the CSV file.
    shown: bool = True
    #: Of the kind "real".
    decimals: int = 3

    def text(self, row: int) -> str:
        """Empty where there is no value."""
        value = self.values[row]
        if self.kind == "text":
            return printable(value)
        if not math.isfinite(value):
            return ""
        if self.kind == "p":
            return p_value(value)
        if self.kind == "seconds":
            return seconds(value)
        if self.kind == "digits":
            return f"{value:z.10g}"
        if self.kind == "tenths":
            return f"{value:z.1f}"
        if self.kind == "whole" or (self.kind == "general" and abs(value) >= 1000):
            return f"{value:.0f}"
        if self.kind == "general":
            return f"{value:.4g}"
        return f"{value:z.{self.decimals}f}"

    def is_bold(self, row: int) -> bool:
        return self.bold is not None and bool(self.bold[row])


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    caption: str
    columns: list[Column]
    #: How many leading columns say what a row is about.
    keys: int = 1
    #: Whether the last row sums up the others.
    total: bool = False
    folded: bool = False
    most_rows: int = MOST_ROWS
    #: The CSV file has no caption, so it gets a column for each of these.
    labels: dict[str, str] = field(default_factory=dict)
    #: False if its figures are not the compared runs' RPDs or values.
    of_the_comparison: bool = True
    #: For its files: what the page says once for all tables, and what is amiss with the runs.
    note: str = ""
    warning: str = ""
    #: What the CSV file has in place of `columns`, if those are an extract in another shape.
    in_full: list[Column] | None = None

    @property
    def length(self) -> int:
        return len(self.columns[0].values)

    @property
    def shown_columns(self) -> list[Column]:
        return [column for column in self.columns if column.shown]

    @property
    def shown_rows(self) -> list[int]:
        body = self.length - self.total
        return [*range(min(body, self.most_rows)), *range(body, self.length)]

    @property
    def cut(self) -> str:
        """A sentence on what only the CSV file has."""
        sizes = [
            (min(self.length - self.total, self.most_rows), self.length - self.total, "rows"),
            (len(self.shown_columns), len(self.columns), "columns"),
        ]
        parts = [f"{some:,} of {every:,} {what}" for some, every, what in sizes if some < every]
        return f"Shown: {' and '.join(parts)}. The CSV file has all." if parts else ""


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    title: str
    caption: str
    #: Sets the figure's size and draws on it.
    draw: Callable[["Figure"], None]
    folded: bool = False
    #: A shell command to show after the caption.
    command: str = ""
    #: As a table's.
    warning: str = ""


@dataclass(frozen=True)
class Listing:
    title: str
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


#: A string is a paragraph.
Block: TypeAlias = str | Heading | Listing | Table | Chart


@dataclass(frozen=True)
class Section:
    name: str  # of its anchor
    title: str
    blocks: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    title: str
    description: str
    facts: list[str]
    verdict: list[str]  # the first sentence is the headline
    warnings: list[str]
    news: list[str]
    sections: list[Section]
