"""Numbers, lists and users' names as they appear in sentences."""

import math
import re
from collections.abc import Sequence

# Control characters, those that turn the direction of text, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
#: Where a line may end, the better places first.
_BREAKS = (" ,[", "-_/=")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def shorten(text: str, most: int) -> str:
    """One line. The middle is cut, since names often differ only at one end."""
    text = printable(text)
    half = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - half]}…{text[-half:]}"


def fold(text: str, width: int) -> list[str]:
    """Lines of at most `width` characters, broken at a space or a sign if there is one."""
    lines = []
    while len(text) > width:
        cuts = [max(text.rfind(sign, width // 3, width) for sign in signs) for signs in _BREAKS]
        cut = next((at + (text[at] != "[") for at in cuts if at > 0), width)
        lines.append(text[:cut].rstrip())
        text = text[cut:]
    return [*lines, text]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """`a, b and c`, or `a, b and 12 more`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def points(value: float) -> str:
    """An RPD or a difference of two, which never reads as zero unless it is."""
    return f"{value:.1e}" if 0 < abs(value) < 0.0005 else f"{value + 0.0:.3f}"


def seconds(value: float) -> str:
    """Milliseconds, or two digits of what is less than ten of them."""
    decimals = 1 - math.floor(math.log10(value)) if 0 < value < 0.01 else 3
    return f"{value:.{decimals}f}"


def p_value(p: float) -> str:
    if p < 0.0001:
        return "< 0.0001"
    return f"{p:.4f}" if p < 0.1 else f"{p:.2f}"


def p_is(p: float) -> str:
    return f"p {p_value(p)}" if p < 0.0001 else f"p = {p_value(p)}"


def spelled(value: object) -> str:
    """A parameter's value or a factor's level, as a study file would have it."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
