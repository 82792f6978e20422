"""Text of the form `name = value`, as MiniZinc, OPL, MATLAB, Python and people write their data."""

import math
import re
from collections.abc import Iterator
from typing import Any

from solvers.files.json_form import MAX_LISTS, MAX_NESTING, MAX_VALUES, TOO_LARGE
from solvers.files.reading import UnknownLayout
from solvers.problems.arrays import shown

_NUMBER = r"[-+]?+(?:\d++(?:\.(?!\.)\d*+)?+|\.\d++)(?:[eE][-+]?\d++)?+(?![\w.])"
_NAME = r"[^\W\d]\w*+(?: \w++){0,4}+"
_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\n]++|,|(?:[%#]|//).*+|/\*(?s:.*?)(?:\*/|\Z))
    |(?P<name>(?-x:{_NAME}))[^\S\n]*+=
    |(?P<range>\w++[ ]*+\.\.[ ]*+\w++)
    |(?P<numbers>{_NUMBER}(?:[ \t,]++{_NUMBER})*+)
    |(?P<open>(?:np\.|numpy\.)?array(?:\dd)?[ ]*+\(|[\[({{<])
    |(?P<close>[\])}}>])
    |(?P<row>[\n;|])
    |(?P<text>"[^"\n]*+"|'[^'\n]*+'|\w[\w.-]*+)
    |(?P<other>.)""",
    re.VERBOSE,
)
_ARRAY = re.compile(
    rf"(?:^|;)[^\S\n]*+{_NAME}[^\S\n]*+=[^\S\n]*+(?:[\[\n%#]|//|(?:\w+\.)?array)|\A\s*+\[\s*+\[",
    re.MULTILINE,
)


class NotAssignments(UnknownLayout):
    """The text breaks the syntax, so it may be a table with an equals sign in its title."""


def assigns_array(text: str) -> bool:
    """Whether a name is given a list or a block of rows, or the text is a list of lists."""
    return ("=" in text or "[" in text[:1000]) and _ARRAY.search(text) is not None


def read_assignments(text: str) -> dict[str, Any]:
    """Each name's number, text or nested lists. A list without a name has the name ""."""
    if sum(map(text.count, "[(<{|\n")) > MAX_LISTS or sum(map(text.count, ", \t")) > 2 * MAX_VALUES:
        raise UnknownLayout(TOO_LARGE)
    return _Parser(text).assignments()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: Iterator[re.Match[str]] = (
            token for token in _TOKEN.finditer(text) if token.lastgroup != "skip"
        )
        self.found: dict[str, Any] = {}

    def fault(self, token: re.Match[str], what: str) -> NotAssignments:
        line = self.text.count("\n", 0, token.start()) + 1
        return NotAssignments(f"line {line} has {shown(token[0].strip())}, {what}.")

    def assignments(self) -> dict[str, Any]:
        name = ""
        while True:
            rows, following = self.rows(None, 0)
            if len(set(map(len, rows))) > 1:
                raise NotAssignments(f"the rows after `{name[:60]} =` differ in length.")
            if rows:
                self.found[name] = _unwrapped(rows[0]) if len(rows) == 1 else rows
            if following is None:
                return self.found
            name = following["name"]
            if name in self.found:
                raise self.fault(following, "but that name already has a value")
            self.found[name] = None

    def rows(
        self, opening: re.Match[str] | None, depth: int
    ) -> tuple[list[list[Any]], re.Match[str] | None]:
        """Up to the closing bracket, or outside of brackets up to the next name."""
        rows: list[list[Any]] = [[]]
        for token in self.tokens:
            kind = token.lastgroup
            if kind == ("close" if opening else "name"):
                return list(filter(None, rows)), token
            if kind == "row":
                if token[0] != "\n" or not opening:
                    rows.append([])
                continue
            first = rows[0] or next(filter(None, rows), [])
            # Outside of brackets, only numbers go on in further rows.
            ended = first and not isinstance(first[0], int | float)
            stray = (ended and first is not rows[-1]) or (first and not ended and kind != "numbers")
            unnamed = not self.found and (kind != "open" or first)
            if kind in ("name", "close", "other") or (not opening and (stray or unnamed)):
                if opening and kind == "name":
                    break
                raise self.fault(token, "which is no part of a `name = value`")
            rows[-1] += self.values(token, depth)
        if opening:
            raise self.fault(opening, "which is never closed")
        return list(filter(None, rows)), None

    def values(self, token: re.Match[str], depth: int) -> list[Any]:
        if token.lastgroup == "numbers":
            words = token[0].replace(",", " ").split()
            return [
                int(each) if each.isdecimal() and len(each) < 19 else float(each) for each in words
            ]
        if token.lastgroup == "text":
            return [token[0].strip("\"'")]
        if token.lastgroup == "range":
            ends = [self.found.get(end.strip(), end) for end in token[0].split("..")]
            if not all(re.fullmatch(r" *\d{1,6} *", str(end)) for end in ends):
                raise self.fault(token, "whose ends are not known numbers")
            return [range(int(ends[0]), int(ends[1]) + 1)]
        if depth == MAX_NESTING:
            raise self.fault(token, f"nested more than {MAX_NESTING} deep")
        rows = self.rows(token, depth + 1)[0]
        items = rows[0] if len(rows) == 1 and self.text[token.end()] != "|" else rows
        return [self.shaped(items) if "array" in token[0] and items else items]

    def shaped(self, arguments: list[Any]) -> Any:
        """The list in `array2d(1..5, 1..3, [...])`, which stays flat if its sets are unknown."""
        *sets, values = arguments
        sets = [self.found.get(each) if isinstance(each, str) else each for each in sets]
        sizes = [len(each) if isinstance(each, range | list) else 0 for each in sets]
        if isinstance(values, list) and values and math.prod(sizes) == len(values):
            for size in sizes[:0:-1]:
                values = [values[at : at + size] for at in range(0, len(values), size)]
        return values


def _unwrapped(row: list[Any]) -> Any:
    if all(isinstance(each, str) for each in row):
        return " ".join(row)
    return row[0] if len(row) == 1 else row
