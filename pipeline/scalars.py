"""What a bare word means, in a study file and after `--set`: the rules of YAML 1.2."""

import re
from typing import Any

_INTEGER = re.compile(r"[-+]?\d+(_\d+)*", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


def typed(text: str) -> Any:
    """A number, a truth value or None if the text spells one, and else the text."""
    if len(text) > 100:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)


def as_typed(value: object) -> str:
    """A parameter's value as one would type it, with all its digits."""
    return str(value).lower() if isinstance(value, bool) else str(value)
