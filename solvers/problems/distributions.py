"""Uniform ranges of whole numbers, and the random streams that generators draw from."""

import hashlib
import math
import re
from typing import Any, NamedTuple

import numpy as np

from solvers.engine.shop import Floats, Ints
from solvers.errors import InputError
from solvers.problems.arrays import shown, whole_number

_RANGE = re.compile(r"\s*(\d{1,20})\s*\.\.\s*(\d{1,20}|jobs)\s*")


class Range(NamedTuple):
    """Every whole number from `low` to `high` is equally likely."""

    low: int
    high: int | None  # None: the number of jobs

    @property
    def level(self) -> str | int:
        """As a user writes it."""
        if self.low == self.high:
            return self.low
        return f"{self.low}..{'jobs' if self.high is None else self.high}"

    def stretched(self, factor: float) -> "Range":
        """With its upper end multiplied. A constant stays a constant."""
        assert self.high is not None
        high = whole_number(round(self.high * factor), "theta times the upper end")
        return Range(high if self.low == self.high else min(self.low, high), high)


def parse_number(value: Any) -> Any:
    """The number that text stands for. Anything else is returned as it is."""
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value


def parse_range(value: Any, where: str, least: int, *, up_to_jobs: bool = False) -> Range:
    match = _RANGE.fullmatch(value) if isinstance(value, str) else None
    if match is None or (match[2] == "jobs" and not up_to_jobs):
        if isinstance(number := parse_number(value), str):
            raise InputError(f"{where} must be a number or a range like 1..99, not {shown(value)}.")
        constant = whole_number(number, where, least)
        return Range(constant, constant)
    low = whole_number(int(match[1]), where, least)
    if match[2] == "jobs":
        return Range(low, None)
    high = whole_number(int(match[2]), where, least)
    if high < low:
        raise InputError(f"{where}: {value} runs backwards. Write {high}..{low}.")
    return Range(low, high)


class Streams(NamedTuple):
    """One instance's random numbers: a stream for each field, so that none disturbs another.

    A stream is the SHAKE-128 output of its name, which no version of any library can change.
    """

    key: str
    jobs: int

    def fractions(self, field: str, *shape: int) -> Floats:
        """Uniform in [0, 1)."""
        raw = hashlib.shake_128(f"{self.key}/{field}".encode()).digest(8 * math.prod(shape))
        bits = np.frombuffer(raw, "<u8").reshape(shape) >> np.uint64(11)
        return np.asarray(bits.astype(np.float64) * 2.0**-53)

    def draw(self, field: str, among: Range, *shape: int) -> Ints:
        """Scaled from the same fractions for any range, so that a wider one keeps their order."""
        high = max(among.low, self.jobs) if among.high is None else among.high
        steps = (self.fractions(field, *shape) * (high - among.low + 1)).astype(np.int64)
        return np.minimum(among.low + steps, high)
