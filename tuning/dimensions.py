"""The axes of a space. Each maps the unit interval onto its values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.engine.parameters import Value

Floats = NDArray[np.float64]
Condition = Mapping[str, tuple[Value, ...]]


@dataclass(frozen=True)
class Range:
    """A whole or real number between two limits."""

    name: str
    low: float
    high: float
    log: bool
    whole: bool
    when: Condition

    ordered = True

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def values(self, unit: float) -> tuple[Value, ...]:
        number = float(self._number(np.array(unit)))
        if self.whole:
            return (min(max(round(number), int(self.low)), int(self.high)),)
        if not 0 < unit < 1:
            return (self.low if unit <= 0 else self.high,)
        # About a thousand steps: finer than any tuning can tell apart, and short enough to quote.
        width = min(self.high - self.low, number if self.log else math.inf)
        rounded = round(number, 2 - math.floor(math.log10(width) - 0.3))
        return (min(max(rounded, self.low), self.high) + 0.0,)

    def locate(self, params: Mapping[str, Value]) -> float | None:
        """Where these parameters lie on the axis; None if they are off it."""
        value = params.get(self.name)
        if not isinstance(value, int | float) or not self.low <= value <= self.high:
            return None
        return float(self._unit(np.array(float(value))))

    def snap(self, units: Floats) -> Floats:
        """Units that mean the same value become equal."""
        if not self.whole:
            return units
        return self._unit(np.clip(np.round(self._number(units)), self.low, self.high))

    def levels(self) -> "Choice":
        """Its lowest, middle and highest value."""
        options = dict.fromkeys(self.values(unit) for unit in (0, 0.5, 1))
        return Choice(self.names, tuple(options), self.when)

    @property
    def _ends(self) -> tuple[float, float]:
        margin = 0.5 if self.whole else 0  # so that the limits are as likely as their neighbours
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def _number(self, units: Floats) -> Floats:
        start, end = self._ends
        scaled = start + units * (end - start)
        return np.exp(scaled) if self.log else scaled

    def _unit(self, numbers: Floats) -> Floats:
        start, end = self._ends
        return ((np.log(numbers) if self.log else numbers) - start) / (end - start)


@dataclass(frozen=True)
class Choice:
    """One of some options. Each option has a value for every name: tied names move together."""

    names: tuple[str, ...]
    options: tuple[tuple[Value, ...], ...]
    when: Condition

    @property
    def name(self) -> str:
        return ",".join(self.names)

    @property
    def ordered(self) -> bool:
        """Whether neighbours in the list are likely to behave alike."""
        firsts = [option[0] for option in self.options]
        numbers = [each for each in firsts if isinstance(each, int | float)]
        rising = sorted(set(numbers))
        return len(firsts) > 2 and firsts in (rising, rising[::-1])

    def index(self, units: Floats) -> NDArray[np.int64]:
        return np.minimum(units * len(self.options), len(self.options) - 1).astype(np.int64)

    def unit(self, index: int) -> float:
        return (index + 0.5) / len(self.options)

    def label(self, index: int) -> str:
        words = (str(v).lower() if isinstance(v, bool) else str(v) for v in self.options[index])
        return ", ".join(words)

    def values(self, unit: float) -> tuple[Value, ...]:
        return self.options[int(self.index(np.array(unit)))]

    def locate(self, params: Mapping[str, Value]) -> float | None:
        option = tuple(params.get(name) for name in self.names)
        return next((self.unit(at) for at, each in enumerate(self.options) if each == option), None)

    def snap(self, units: Floats) -> Floats:
        return (self.index(units) + 0.5) / len(self.options)

    def levels(self) -> "Choice":
        return self


Dimension = Range | Choice
