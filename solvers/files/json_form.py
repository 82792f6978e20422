"""JSON files of instances: one object, a list of them, or one after another as lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from solvers.errors import InputError
from solvers.problems.arrays import shown

MAX_NESTING = 20
MAX_LISTS = 2_500_000
MAX_VALUES = 25_000_000
TOO_LARGE = f"it is too large: the limit is {MAX_LISTS:,} lists and {MAX_VALUES:,} values."

_SPACE = re.compile(r"\s*")
_STRINGS = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?')
_BRACKETS = re.compile(r"[\[\]{}]")


def json_values(text: str) -> Iterator[Any]:
    """Each value at the top of the text. A key that an object repeats is an error."""
    if text.count("[") + text.count("{") > MAX_LISTS or text.count(",") > MAX_VALUES:
        raise InputError(TOO_LARGE)
    _require_shallow(text)
    decoder, position = json.JSONDecoder(object_pairs_hook=_object), _skip(text, 0)
    while position < len(text):
        try:
            value, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            found = text[error.pos : error.pos + 20].partition("\n")[0]
            raise InputError(
                f"line {error.lineno}, column {error.colno}: not valid JSON: "
                f"{error.msg.removesuffix(' at')} at {repr(found) if found else 'the end'}."
            ) from None
        except InputError:
            raise
        except ValueError:
            raise InputError("a number has thousands of digits. The limit is 2^53 - 1.") from None
        yield value
        position = _skip(text, end)


def _skip(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    assert match
    return match.end()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {shown(key)} appears twice in one object. Keep one.")
        found[key] = value
    return found


def _require_shallow(text: str) -> None:
    depth = 0
    for bracket in _BRACKETS.finditer(_STRINGS.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            raise InputError(f"lists and objects are nested more than {MAX_NESTING} deep.")
