"""Tests and intervals for means: analysis of variance, paired t-tests and the bootstrap."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from pipeline.report.statistics.ranks import ALPHA
from pipeline.report.statistics.ties import sweep
from solvers.engine.shop import Floats, Ints

RESAMPLES = 4000
#: Fewer instances have too few distinct resamples. With more, resampling is slow and gives the
#: t interval anyway.
BOOTSTRAP_RANGE = range(5, 2001)


class Anova(NamedTuple):
    """Each list holds the variants' entry, the instances' and, but for F and p, the residual's."""

    squares: list[float]
    freedom: list[int]
    f: list[float]
    p: list[float]
    #: Tukey's honestly significant difference between two ARPDs.
    hsd: float


class PairedT(NamedTuple):
    """An entry per group. Without spread in a group, all but its size and mean are NaN."""

    size: Ints
    mean: Floats
    margin: Floats  # half of the 95% interval
    t: Floats
    p: Floats


def group_means(values: Floats, groups: Ints) -> Floats:
    """The mean row of each group, numbered from 0. NaN is left out, and is the mean of nothing."""
    sums, counts = np.zeros((2, groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, np.nan_to_num(values))
    np.add.at(counts, groups, np.isfinite(values).astype(float))
    return sweep(sums / np.where(counts, counts, np.nan))


def overall_means(values: Floats) -> Floats:
    return np.asarray(group_means(values, np.zeros(len(values), dtype=np.int64))[0])


def blocked_anova(values: Floats) -> Anova | None:
    """Variants as treatments and instances as blocks. None if there is no residual to test by."""
    instances, variants = values.shape
    by_variant = values.mean(axis=0) - values.mean()
    by_instance = values.mean(axis=1) - values.mean()
    residuals = values - values.mean() - by_variant - by_instance[:, None]
    if min(values.shape) < 2 or not sweep(residuals).any():
        return None
    squares = [
        float(instances * (sweep(by_variant) ** 2).sum()),
        float(variants * (sweep(by_instance) ** 2).sum()),
        float((residuals**2).sum()),
    ]
    freedom = [variants - 1, instances - 1, (variants - 1) * (instances - 1)]
    error = squares[2] / freedom[2]
    f = [squares[source] / freedom[source] / error for source in (0, 1)]
    p = [float(stats.f.sf(f[source], freedom[source], freedom[2])) for source in (0, 1)]
    hsd = critical_range(variants, freedom[2]) * np.sqrt(error / instances)
    return Anova(squares, freedom, f, p, float(hsd))


@cache
def critical_range(variants: int, freedom: int) -> float:
    if variants == 2:  # the range of two is a t variable, and much quicker to invert
        return float(np.sqrt(2) * stats.t.isf(ALPHA / 2, freedom))
    return float(stats.studentized_range.ppf(1 - ALPHA, variants, freedom))


def paired_t(differences: Floats, groups: Ints | None = None) -> PairedT:
    """Two-sided tests of a zero mean, within groups numbered from 0 without gaps."""
    if groups is None:
        groups = np.zeros(len(differences), dtype=np.int64)
    count = np.bincount(groups)
    mean = sweep(np.bincount(groups, differences) / count)
    squares = np.bincount(groups, sweep(differences - mean[groups]) ** 2)
    freedom = np.maximum(count - 1, 1)
    error = np.where(squares > 0, np.sqrt(squares / freedom / count), np.nan)
    distinct, place = np.unique(freedom, return_inverse=True)
    margin = stats.t.isf(ALPHA / 2, distinct)[place] * error
    t = mean / error
    return PairedT(count, mean, margin, t, 2 * stats.t.sf(np.abs(t), freedom))


class Intervals:
    """95% intervals for the mean of a number per unit, all from the same seeded resamples."""

    def __init__(self, units: int, noun: str = "instance") -> None:
        self.resampled = units in BOOTSTRAP_RANGE
        self.method = f"t intervals over the {noun}s"
        if self.resampled:
            self.method = f"bootstrap intervals from {RESAMPLES:,} resamples of the {noun}s"
            shares = np.full(units, 1 / units)
            drawn = np.random.default_rng(0).multinomial(units, shares, RESAMPLES)
            self._weights = drawn / units
            # Plain percentiles are too narrow on few units: these are Hesterberg's expanded.
            reach = stats.t.isf(ALPHA / 2, units - 1) * np.sqrt(units / (units - 1))
            self._tail = float(stats.norm.sf(reach))

    def around(self, values: Floats) -> tuple[float, float]:
        """NaN twice for a single unit."""
        if len(values) < 2:
            return np.nan, np.nan
        if self.resampled:
            low, high = sweep(np.quantile(self._weights @ values, [self._tail, 1 - self._tail]))
            return float(low), float(high)
        test = paired_t(values)
        margin = np.nan_to_num(test.margin[0])
        return float(test.mean[0] - margin), float(test.mean[0] + margin)
