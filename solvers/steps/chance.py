"""Random choices."""

import math

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Shop


@tight_kernel
def roulette(weights: Floats, count: int, draw: float) -> int:
    """One of the first `count` places, in proportion to its weight; any alike if all weigh 0.

    `draw` is uniform from 0 up to 1.
    """
    total = 0.0
    for place in range(count):
        total += weights[place]
    if not total > 0:
        return int(draw * count)
    left, chosen = draw * total, 0
    for place in range(count):
        if weights[place] > 0:
            chosen = place
            left -= weights[place]
            if left < 0:
                break
    return chosen


@kernel
def other_than(run: Run, count: int, taken: int) -> int:
    """A uniform number from 0 to count - 1 that is not `taken`, unless there is no other."""
    drawn = taken + 1 + run.below(count - 1)
    return drawn - count if drawn >= count else drawn


@kernel
def anneal_accepts(run: Run, worsening: float, temperature: float) -> bool:
    """The Metropolis rule. At temperature 0 it accepts only what is no worse."""
    return worsening <= 0 or (temperature > 0 and run.random() < math.exp(-worsening / temperature))


@kernel
def ensure_schedule(shop: Shop, run: Run) -> None:
    """Score a random sequence if the budget ended before the search had scored any."""
    if run.best == NEVER:
        run.evaluate(run.permutation(shop.jobs))
