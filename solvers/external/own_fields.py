"""Reads the fields that a user's problem declares."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.engine.shop import MAX_HORIZON
from solvers.errors import InputError
from solvers.problems.arrays import length, shown
from solvers.problems.limits import MAX_TABLE


def read_fields(
    axes: Mapping[str, tuple[str, ...]], form: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, int]]:
    """The arrays, and the length of each axis. An array is of integers if all of it is whole."""
    arrays: dict[str, Any] = {}
    sizes: dict[str, int] = {}
    for name, own in axes.items():
        numbers: list[float] = []
        _gather(form[name], name, own, sizes, numbers)
        array = np.array(numbers, np.float64).reshape([sizes.get(axis, 0) for axis in own])
        arrays[name] = array.astype(np.int64) if (array == np.rint(array)).all() else array
    return arrays, sizes


def _gather(
    value: Any, where: str, axes: tuple[str, ...], sizes: dict[str, int], numbers: list[float]
) -> None:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not axes:
        if not isinstance(value, int | float) or not abs(value) < MAX_HORIZON:
            raise InputError(f"{where} must be a number below 2^53, not {shown(value)}.")
        numbers.append(float(value))
        return
    if length(value, where) != sizes.setdefault(axes[0], len(value)):
        raise InputError(
            f"{where} needs one entry for each {axes[0]}, so {sizes[axes[0]]}, "
            f"but has {len(value)}."
        )
    if len(numbers) + len(value) > MAX_TABLE:
        raise InputError(f"{where}: a field may hold {MAX_TABLE:,} numbers, and no more.")
    for index, each in enumerate(value):
        _gather(each, f"{where}[{index}]", axes[1:], sizes, numbers)
