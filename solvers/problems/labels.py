"""Validation of what describes an instance: its name, labels and factors."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.problems.arrays import length, shown

MAX_LABEL = 500

# Control characters would break tables and terminals, and lone surrogates cannot be stored.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """A label made from text that nobody chose as one, such as a file's name or a wrapped cell."""
    words = _UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).split()
    return " ".join(words)[:MAX_LABEL]


def label(value: Any, where: str) -> str:
    """One line of text. A whole number, such as an order's, counts as its digits."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        value = shown(value)
    if not isinstance(value, str) or not value.strip() or _UNPRINTABLE.search(value):
        raise InputError(f"{where} must be one line of text, not {shown(value)}.")
    if len(value) > MAX_LABEL:
        raise InputError(f"{where} has {len(value):,} characters: the limit is {MAX_LABEL}.")
    return str(value)


def labels(values: Any, where: str, count: int) -> tuple[str, ...] | None:
    if values is None:
        return None
    if length(values, where) != count:
        raise InputError(f"{where} needs {count} names, but has {len(values)}.")
    names = tuple(label(each, f"{where}[{index}]") for index, each in enumerate(values))
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{where} has {shown(name)} {uses} times. Give each its own name.")
    return names


def factors(values: Any) -> dict[str, str | int | float]:
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"factors must map names to text or numbers, not {shown(values)}.")
    return {label(key, "a factor's name"): _level(key, value) for key, value in values.items()}


def _level(key: str, value: Any) -> str | int | float:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return label(value, f"factors.{key}")
    if type(value) is int and abs(value) < 2**63:
        return value
    if type(value) is float and math.isfinite(value):
        return value
    raise InputError(f"factors.{key} must be text or a number, not {shown(value)}.")
