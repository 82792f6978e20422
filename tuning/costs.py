"""Puts the values of runs on one scale, so that every instance weighs about the same.

While percentages mean something, a cost is 100 times the logarithm of the value. Else it is the
relative deviation index among the tuning's runs so far, and a new extreme moves all of them.
"""

import math
from typing import Literal

from solvers.objectives.objective import Objective

#: Under the scale "auto", values of one instance that differ by more than this factor show that
#: its best is near 0. A percentage of that would outweigh all other instances.
_WIDEST_RATIO = 5
#: A value from here up stands for infinity. As an instance's worst it would make all others tie,
#: so it is left out of the index, and costs as much as ten times the worst of the others.
PENALTY, PENALTY_COST = 1e300, 1000.0
#: Greater differences of logarithms are not told apart, so that squared ratios stay finite.
WIDEST_LOGARITHM = 300


def cost_of(value: float, decimals: int = 0) -> float:
    """On this scale a difference of 1 is about 1%, whatever the size of the instance."""
    return 100 * math.log(value if value > 0 else 0.5 / 10**decimals)


def _percent(difference: float) -> float:
    """A difference of such costs as a percentage of the value."""
    return 100 * math.expm1(min(difference / 100, WIDEST_LOGARITHM))


class CostScale:
    """pipeline/store/trials.py computes the same costs in SQL, from a tuning's stored runs."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        #: Whether costs are RDIs. Once true, it stays so.
        self.indexed = objective.scale == "rdi"
        self._lowest: dict[int, float] = {}
        self._highest: dict[int, float] = {}

    @property
    def name(self) -> Literal["rpd", "rdi"]:
        return "rdi" if self.indexed else "rpd"

    def take_in(self, instance: int, value: float) -> set[int]:
        """Returns the instances on which the costs of earlier values have changed."""
        if value >= PENALTY:
            moved, self.indexed = set() if self.indexed else set(self._lowest), True
            return moved
        before = self._lowest.get(instance, value), self._highest.get(instance, value)
        low = self._lowest[instance] = min(before[0], value)
        high = self._highest[instance] = max(before[1], value)
        if self.indexed:
            return set() if (low, high) == before else {instance}
        # A program's costs, such as running times or errors, may well span orders of magnitude.
        near_zero = low <= 0 or (high > _WIDEST_RATIO * low and not self._objective.is_real)
        self.indexed = near_zero if self._objective.scale == "auto" else low < 0
        return set(self._lowest) if self.indexed else set()

    def of(self, instance: int, value: float) -> float:
        """The cost of a value that was taken in."""
        if not self.indexed:
            return cost_of(value, self._objective.decimals)
        if value >= PENALTY:
            return PENALTY_COST
        low, high = self._lowest[instance], self._highest[instance]
        if low < -PENALTY:  # lest the differences overflow
            value, low, high = value / 256, low / 256, high / 256
        return 100 * (value - low) / (high - low) if high > low else 0.0

    def score(self, difference: float) -> float:
        """A difference of costs in percent of the value, or in points of the index."""
        return difference if self.indexed else _percent(difference)
