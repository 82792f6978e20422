"""The analysis of variance of a full factorial design, with the data sets as blocks."""

from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import stats

from pipeline.report.statistics.means import critical_range
from pipeline.report.statistics.ranks import ALPHA
from pipeline.report.statistics.ties import sweep
from solvers.engine.shop import Floats

#: Interactions of more parameters share one effect.
_HIGHEST_ORDER = 3


class Error(NamedTuple):
    squares: float
    freedom: int

    @property
    def mean(self) -> float:
        return self.squares / self.freedom


class Effect(NamedTuple):
    #: The parameters, by number. Empty for all interactions above the highest order.
    parameters: tuple[int, ...]
    squares: float
    freedom: int
    #: The design's residual, and the part of it by which this effect varies between blocks.
    pooled: Error
    own: Error

    def f(self, error: Error) -> float:
        return self.squares / self.freedom / error.mean if error.squares else np.nan

    def p(self, error: Error) -> float:
        return float(stats.f.sf(self.f(error), self.freedom, error.freedom))

    @property
    def is_significant(self) -> bool:
        """The pooled test alone is too bold about an effect that varies more than the others."""
        return self.p(self.pooled) < ALPHA and not self.p(self.own) >= ALPHA

    def hsd(self, values_in_a_mean: int) -> float:
        """Tukey's difference between two levels of a parameter: the larger of the two tests'."""
        return max(
            critical_range(self.freedom + 1, each.freedom)
            * float(np.sqrt(each.mean / values_in_a_mean))
            for each in (self.pooled, self.own)
        )


def factorial_effects(values: Floats) -> list[Effect]:
    """`values` has an axis for the blocks, and then one for each parameter."""
    blocks, parameters = len(values), range(values.ndim - 1)
    rest = values - values.mean(axis=tuple(range(1, values.ndim)), keepdims=True)
    pooled = Error(_squares(rest - rest.mean(axis=0)), (blocks - 1) * (values[0].size - 1))

    def effect(some: tuple[int, ...], part: Floats, freedom: int) -> Effect:
        mean, weight = part.mean(axis=0), values.size // part.size
        own = Error(weight * _squares(part - mean), freedom * (blocks - 1))
        return Effect(some, weight * blocks * _squares(mean), freedom, pooled, own)

    effects = []
    for some in (c for k in range(_HIGHEST_ORDER) for c in combinations(parameters, k + 1)):
        part = values.mean(axis=tuple(p + 1 for p in parameters if p not in some), keepdims=True)
        for parameter in some:
            part = part - part.mean(axis=parameter + 1, keepdims=True)
        rest = rest - part
        effects.append(effect(some, part, prod(values.shape[p + 1] - 1 for p in some)))
    if left := values[0].size - 1 - sum(each.freedom for each in effects):
        effects.append(effect((), rest, left))
    return effects


def _squares(deviations: Floats) -> float:
    return float((sweep(deviations) ** 2).sum())
