"""What one cell of a file holds: a whole number, another number, or text."""

import re
from collections.abc import Sequence
from decimal import Decimal

from solvers.engine.shop import MAX_HORIZON
from solvers.errors import InputError
from solvers.problems.arrays import SCALE_UP, shown

_NUMBER = re.compile(
    r"[-+\u2212]?(?:\d++(?:[.,'\u2019\u00a0\u202f]\d++)*+\.?|[.,]\d++)(?:[eE][-+]?\d{1,3})?"
)
_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"\d{1,3}(?:['\u2019\u00a0\u202f]\d{3})+|\d{1,3}(?:,\d{3}){2,}|\d{1,3}(?:\.\d{3}){2,}"
)
_DECIMAL = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_DATE = re.compile(r"(?:\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}|\d\d\.\d\d\.\d{4})(?:[ T][\d:]+)?")
_MAX_DIGITS = 60


def is_number(cell: str) -> bool:
    """Whether it is meant as a number, be it a valid time or not."""
    return cell.isdecimal() or _NUMBER.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def whole(cell: str, *, decimals: bool = False) -> int:
    """12 for `12`, `12.0`, `12,0` or `1.2e1`. The message of an InputError follows a cell's place.

    `12.000` could be 12,000, unless the numbers around it show that they have `decimals`.
    """
    if cell.isdecimal() and len(cell) < 16:
        return int(cell)
    if not cell:
        raise InputError(
            "is empty. Give its time. A time of 0 will do, but still takes its turn on the machine."
        )
    if len(cell) > _MAX_DIGITS or not is_number(cell):
        raise InputError(f"is {shown(cell)}, but must be a whole number, such as 12, with no unit.")
    if _THOUSANDS.fullmatch(cell) and not decimals:
        raise InputError(
            f"is {cell!r}, which may have decimals or a thousands separator. "
            f"Write whole numbers in plain digits. {SCALE_UP}"
        )
    text = re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell
    text = text.replace(",", ".").replace("\u2212", "-")
    if not _DECIMAL.fullmatch(text):
        raise InputError(f"is {cell!r}. Write whole numbers in plain digits, with no separators.")
    value = Decimal(text)
    if value < 0:
        raise InputError(f"is {cell}, which is negative. Times and counts are 0 or more.")
    if value >= MAX_HORIZON:
        raise InputError(f"is {cell}, above the limit of 2^53 - 1. Use a larger unit.")
    if value != int(value):
        raise InputError(f"is {cell}, which is not a whole number. {SCALE_UP}")
    return int(value)


def whole_or_none(cell: str) -> int | None:
    try:
        return whole(cell)
    except InputError:
        return None


def have_decimals(cells: list[str]) -> bool:
    """Whether all end in the same three decimals, as a format such as %.3f writes them."""
    return len(cells) > 1 and {cell[-4:] for cell in cells} in ({".000"}, {",000"})


def is_count(cells: Sequence[str]) -> bool:
    """Whether they count up from 0 or from 1."""
    first = whole_or_none(cells[0]) if cells else None
    return first in (0, 1) and all(whole_or_none(c) == n for n, c in enumerate(cells, first or 0))
