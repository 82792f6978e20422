"""From nested lists or arrays that anyone made, to arrays of whole numbers."""

import reprlib
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from solvers.engine.shop import MAX_HORIZON, Ints
from solvers.errors import InputError

#: For each axis, its length and what it counts: (20, "job").
Axes = Sequence[tuple[int, str]]

SCALE_UP = "Multiply all times by 10 or 100, or use a smaller unit, to make them whole."


def shown(value: object) -> str:
    """A value as a message quotes it: short, whatever its size."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of over 38 digits"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return reprlib.repr(value)


def whole_number(value: Any, where: str, least: int = 0) -> int:
    """12 for 12 or 12.0. Refuses booleans, text, fractions, and numbers out of range."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{where} must be a whole number, not {shown(value)}.")
    number: Any = value.item() if isinstance(value, np.generic) else value
    if not least <= number < MAX_HORIZON:  # also catches NaN
        raise InputError(f"{where} must be from {least} to 2^53 - 1, not {shown(value)}.")
    if number != int(number):
        advice = "" if least else f" {SCALE_UP}"
        raise InputError(f"{where} must be a whole number, not {shown(value)}.{advice}")
    return int(number)


def length(value: Any, where: str) -> int:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return len(value)
    raise InputError(f"{where} must be a list, not {shown(value)}.")


def whole_array(value: Any, where: str, axes: Axes, least: int = 0) -> Ints:
    """A new array of exactly this shape. A message names the first entry that is wrong."""
    array = np.empty([size for size, _ in axes], np.int64)
    _fill(array, value, where, axes, least)
    return array


def _fill(array: Ints, value: Any, where: str, axes: Axes, least: int) -> None:
    size, thing = axes[0]
    if length(value, where) != size:
        raise InputError(
            f"{where} needs one entry for each {thing}, so {size}, but has {len(value)}."
        )
    if not size:
        return
    if _is_plain(value, array.shape, least):
        array[:] = value
    elif array.ndim == 1:
        array[:] = [whole_number(each, f"{where}[{i}]", least) for i, each in enumerate(value)]
    else:
        for index, row in enumerate(value):
            _fill(array[index], row, f"{where}[{index}]", axes[1:], least)


def _is_plain(value: Any, shape: tuple[int, ...], least: int) -> bool:
    """Whether it holds only integers in range, so that no entry needs a look of its own."""
    if type(value) is np.ndarray:
        if value.dtype.kind not in "iu" or value.shape != shape or not value.size:
            return False
        return least <= int(value.min()) and int(value.max()) < MAX_HORIZON
    if len(shape) > 1 or set(map(type, value)) != {int}:
        return False
    return bool(least <= min(value) and max(value) < MAX_HORIZON)


def exact_sum(values: Ints) -> int:
    """The upper and lower bits of the numbers are added apart, so that neither sum overflows."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def varies(numbers: Ints) -> bool:
    return bool(numbers.size and numbers.min() < numbers.max())
