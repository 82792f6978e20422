"""The dimensions of a space.

Given the active parameters before it, a dimension is an axis or is inactive. An axis maps the unit
interval onto its values.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.engine.expressions import UNKNOWN, Expression
from solvers.engine.parameters import Value
from solvers.errors import InputError

Floats = NDArray[np.float64]
_Units = TypeVar("_Units", float, Floats)

#: No limit of a range is this far from 0.
LARGEST = 1e18


@dataclass(frozen=True)
class Condition:
    """A `when`, in either of its forms. The empty one always holds."""

    among: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    expression: Expression | None = None

    @property
    def names(self) -> list[str]:
        return self.expression.names if self.expression else list(self.among)

    def holds(self, active: Mapping[str, Value]) -> bool:
        if self.expression:
            return self.expression.truth(active) is True
        return all(active.get(name) in wanted for name, wanted in self.among.items())


@dataclass(frozen=True)
class Range:
    """A whole or real number between two limits, which are among its values."""

    name: str
    low: float
    high: float
    log: bool
    whole: bool
    digits: int | None
    when: Condition

    ordered = True

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def parents(self) -> list[str]:
        return self.when.names

    @property
    def empty(self) -> bool:
        return self.low > self.high

    def within(self, active: Mapping[str, Value]) -> "Range | None":
        return self if self.when.holds(active) else None

    def values(self, unit: float) -> tuple[Value, ...]:
        number = float(self._number(unit))
        if self.whole:
            return (min(max(round(number), int(self.low)), int(self.high)),)
        if not 0 < unit < 1 or self.low == self.high:
            return (self.low if unit <= 0 else self.high,)
        if (digits := self.digits) is None:
            # About a thousand steps: finer than any tuning can tell apart, and short to quote.
            width = min(self.high - self.low, number if self.log else math.inf)
            digits = 2 - math.floor(math.log10(width) - 0.3)
        return (min(max(round(number, digits), self.low), self.high) + 0.0,)

    def locate(self, params: Mapping[str, Value]) -> float | None:
        """Where these parameters lie on the axis; None if they are off it."""
        value = params.get(self.name)
        if not isinstance(value, int | float) or not self.low <= value <= self.high:
            return None
        return None if self.whole and value % 1 else float(self._unit(np.array(float(value))))

    def snap(self, units: Floats) -> Floats:
        """Units that mean the same value become equal."""
        if not self.whole and self.digits is None:
            return units
        rounded = np.round(self._number(units), self.digits or 0)
        return self._unit(np.clip(rounded, self.low, self.high))

    def levels(self) -> list[tuple[float, str]]:
        """The units of its lowest, middle and highest value, with their labels."""
        units = {str(self.values(unit)[0]): unit for unit in (0, 0.5, 1)}
        return [(unit, label) for label, unit in units.items()]

    @cached_property
    def _ends(self) -> tuple[float, float]:
        margin = 0.5 if self.whole else 0  # so that the limits are as likely as their neighbours
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def _number(self, units: _Units) -> _Units:
        start, end = self._ends
        scaled = start + units * (end - start)
        return np.exp(scaled) if self.log else scaled

    def _unit(self, numbers: Floats) -> Floats:
        start, end = self._ends
        if start == end:
            return np.full_like(numbers, 0.5)
        return ((np.log(numbers) if self.log else numbers) - start) / (end - start)


@dataclass(frozen=True)
class DependentRange:
    """A range whose limits follow other parameters. A unit is a place between them."""

    name: str
    low: float | Expression
    high: float | Expression
    log: bool
    whole: bool
    digits: int | None
    when: Condition
    #: The least and the most that the solver accepts.
    valid: tuple[float, float] = (-math.inf, math.inf)

    ordered = True

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @cached_property
    def limit_names(self) -> list[str]:
        limits = (each for each in (self.low, self.high) if isinstance(each, Expression))
        return [name for limit in limits for name in limit.names]

    @property
    def parents(self) -> list[str]:
        return [*self.when.names, *self.limit_names]

    def within(self, active: Mapping[str, Value]) -> Range | None:
        return self.between(active) if self.when.holds(active) else None

    def between(self, active: Mapping[str, Value]) -> Range | None:
        """As in irace, it is inactive without a parameter that a limit needs."""
        low, high = _limit(self.low, active), _limit(self.high, active)
        if low is None or high is None:
            return None
        low, high = max(low, self.valid[0]), min(high, self.valid[1])
        if not (abs(low) < LARGEST and abs(high) < LARGEST):
            low, high = 1, 0
        elif self.whole:  # irace cuts off the decimals too
            low, high = int(low), int(high)
        else:
            low, high = inner_limits(low, high, self.digits)
        if self.log and low <= 0:
            low, high = 1, 0
        return Range(self.name, low, high, self.log, self.whole, self.digits, self.when)

    def levels(self) -> list[tuple[float, str]]:
        return [(0, "lowest"), (0.5, "middle"), (1, "highest")]


def _limit(limit: float | Expression, active: Mapping[str, Value]) -> float | None:
    """None for want of a parameter, and NaN where there is no such number."""
    if not isinstance(limit, Expression):
        return limit
    try:
        value = limit.value(active)
    except ZeroDivisionError:
        return math.nan
    if value is UNKNOWN:
        return math.nan if all(name in active for name in limit.names) else None
    if not isinstance(value, int | float):
        raise InputError(f"a limit must be a number, but {limit.text!r} can be {value!r}.")
    return value


def inner_limits(low: float, high: float, digits: int | None) -> tuple[float, float]:
    """The least and the greatest number between two limits that has at most so many decimals."""
    if digits is None:
        return low + 0.0, high + 0.0
    first, last, step = round(low, digits), round(high, digits), 10.0**-digits
    return (
        round(first + step * (first < low), digits) + 0.0,
        round(last - step * (last > high), digits) + 0.0,
    )


@dataclass(frozen=True)
class Choice:
    """One of some options. Each option has a value for every name: tied names move together."""

    names: tuple[str, ...]
    options: tuple[tuple[Value, ...], ...]
    when: Condition
    #: What the study says of `ordered`, if anything.
    said_ordered: bool | None = None

    empty = False

    @property
    def name(self) -> str:
        return ",".join(self.names)

    @property
    def parents(self) -> list[str]:
        return self.when.names

    @cached_property
    def ordered(self) -> bool:
        """Whether neighbours in the list are likely to behave alike."""
        if self.said_ordered is not None:
            return self.said_ordered
        firsts = [option[0] for option in self.options]
        numbers = [each for each in firsts if isinstance(each, int | float)]
        rising = sorted(set(numbers))
        return len(firsts) > 2 and firsts in (rising, rising[::-1])

    def within(self, active: Mapping[str, Value]) -> "Choice | None":
        return self if self.when.holds(active) else None

    def index(self, units: Floats) -> NDArray[np.int64]:
        return np.minimum(units * len(self.options), len(self.options) - 1).astype(np.int64)

    def unit(self, index: int) -> float:
        return (index + 0.5) / len(self.options)

    def label(self, index: int) -> str:
        words = (str(v).lower() if isinstance(v, bool) else str(v) for v in self.options[index])
        return ", ".join(words)

    def values(self, unit: float) -> tuple[Value, ...]:
        return self.options[min(int(unit * len(self.options)), len(self.options) - 1)]

    def locate(self, params: Mapping[str, Value]) -> float | None:
        option = tuple(params.get(name) for name in self.names)
        return next((self.unit(at) for at, each in enumerate(self.options) if each == option), None)

    def snap(self, units: Floats) -> Floats:
        return (self.index(units) + 0.5) / len(self.options)

    def levels(self) -> list[tuple[float, str]]:
        return [(self.unit(index), self.label(index)) for index in range(len(self.options))]


Axis = Range | Choice
Dimension = Range | DependentRange | Choice
