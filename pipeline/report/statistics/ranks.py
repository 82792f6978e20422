"""Rank tests: Friedman's, Wilcoxon's signed-rank test, and Holm's correction."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from pipeline.report.statistics.ties import settle, sweep
from solvers.engine.shop import Floats

ALPHA = 0.05
_EXACT_UP_TO = 50


class Friedman(NamedTuple):
    statistic: float
    p: float
    concordance: float  # Kendall's W


class SignedRank(NamedTuple):
    p: float
    #: The matched-pairs rank-biserial correlation: 1 if every difference is positive, -1 if
    #: every one is negative.
    effect: float


def mean_ranks(values: Floats) -> Floats:
    return np.asarray(stats.rankdata(settle(values), axis=1).mean(axis=0))


def friedman(values: Floats) -> Friedman | None:
    """None with fewer than three variants or two instances, or with nothing but ties."""
    instances, variants = values.shape
    if variants < 3 or instances < 2:
        return None
    # Conover's form, which allows for ties. SciPy's own loops over the instances in Python.
    centred = stats.rankdata(settle(values), axis=1) - (variants + 1) / 2
    if not centred.any():
        return None
    statistic = float((variants - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum())
    p = float(stats.chi2.sf(statistic, variants - 1))
    return Friedman(statistic, p, statistic / (instances * (variants - 1)))


def signed_rank(differences: Floats) -> SignedRank:
    """Wilcoxon's two-sided test. Zero differences are left out."""
    differences = differences[sweep(differences) != 0]
    if not len(differences):
        return SignedRank(1.0, 0.0)
    ranks = stats.rankdata(settle(np.abs(differences)))
    above, total = float(ranks[differences > 0].sum()), float(ranks.sum())
    if len(ranks) <= _EXACT_UP_TO:
        tail = _chance_of_at_most(min(above, total - above), ranks)
    else:
        tail = float(stats.norm.sf(abs(2 * above - total) / np.sqrt((ranks**2).sum())))
    return SignedRank(min(1.0, 2 * tail), 2 * above / total - 1)


def _chance_of_at_most(rank_sum: float, ranks: Floats) -> float:
    """Exact under random signs. With ties SciPy tries every choice of signs, or approximates."""
    chances = np.zeros(round(2 * rank_sum) + 1)  # by doubled sum, since tied ranks end in a half
    chances[0] = 1.0
    for step in np.rint(2 * ranks).astype(int).tolist():
        chances[step:] = chances[step:] + chances[:-step]
        chances /= 2
    return float(chances.sum())


def holm(p: Floats, family: int) -> Floats:
    """Corrected p-values. Tests of the family that were not made count as having p = 1."""
    order = np.argsort(p, kind="stable")
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * (family - np.arange(len(p))))
    return np.minimum(corrected, 1.0)


def instances_needed(family: int) -> int:
    """With fewer, not even a win on every instance is significant after Holm's correction."""
    return int(np.floor(np.log2(2 * family / ALPHA))) + 1
