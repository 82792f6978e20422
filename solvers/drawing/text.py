"""Users' names, made fit for a chart, a table or a line."""

import re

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
