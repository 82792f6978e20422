"""The built-in objectives as searches compute them."""

from functools import cache

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.native import REDUCE, address_of
from solvers.engine.scoring import Reduction
from solvers.engine.shop import Ints


@tight_kernel
def _latest(jobs: Ints, terms: Ints, completions: Ints) -> int:
    latest = 0
    for job in jobs:
        latest = max(latest, completions[job])
    return latest


@tight_kernel
def _weighted_sum(jobs: Ints, terms: Ints, completions: Ints) -> int:
    total = 0
    for job in jobs:
        total += terms[2 * job] * max(0, completions[job] - terms[2 * job + 1])
    return total


@cache
def latest_reduction() -> Reduction:
    return Reduction(address_of(_latest, REDUCE))


def sum_reduction(weights: Ints, moments: Ints) -> Reduction:
    terms = np.column_stack([weights, moments]).ravel()
    return Reduction(address_of(_weighted_sum, REDUCE), terms)
