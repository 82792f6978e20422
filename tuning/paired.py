"""The paired test that drops clear losers."""

import math

from scipy.special import stdtr

from tuning.dimensions import Floats

LEVEL = 0.05
#: How many pairs the noise seen among all good trials counts for.
_BORROWED = 4


def clearly_worse(differences: Floats, noise: float) -> bool:
    """A one-sided paired t-test, moderated: a few pairs that happen to agree prove little.

    `noise` is the standard deviation of one run. Ties, which are common, need no special care.
    """
    pairs = len(differences)
    if pairs < 2 or (mean := float(differences.mean())) <= 0:
        return False
    freedom = pairs - 1 + _BORROWED
    variance = (float(((differences - mean) ** 2).sum()) + _BORROWED * 2 * noise**2) / freedom
    return bool(stdtr(freedom, -mean / math.sqrt(variance / pairs)) < LEVEL)
