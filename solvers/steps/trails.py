"""How ants choose by trail and heuristic, as in an ant colony system."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.shop import Floats, Ints
from solvers.steps.chance import roulette


@tight_kernel
def heaviest(weights: Floats, count: int) -> int:
    """The earliest of the first `count` places that has the largest weight."""
    best, most = 0, weights[0]
    for place in range(1, count):
        if weights[place] > most:
            best, most = place, weights[place]
    return best


@tight_kernel
def choose(
    trail: Floats, appeal: Floats, jobs: Ints, weights: Floats, greedy: bool, draw: float
) -> int:
    """The place in `jobs` of the one with the most trail times appeal, or of one drawn by it."""
    best, most = 0, -1.0
    for place in range(len(jobs)):
        job = np.uint64(jobs[place])  # spares the colony's innermost loop a test of the sign
        weights[place] = weight = trail[job] * appeal[job]
        if weight > most:
            best, most = place, weight
    return best if greedy else roulette(weights, len(jobs), draw)


@tight_kernel
def raise_to(appeal: Floats, beta: float) -> None:
    """Turn heuristic values into their power beta, scaled so that the largest is 1."""
    largest = appeal[heaviest(appeal, len(appeal))]
    for job in range(len(appeal)):
        appeal[job] = (appeal[job] / largest) ** beta
