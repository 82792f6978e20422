"""One ant that stays near the best sequence: what `mmas`, `m-mmas` and `paco` share.

Trails are indexed by position and job.
"""

from typing import Annotated, TypeAlias

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints
from solvers.steps.chance import roulette
from solvers.steps.insertion import copy
from solvers.steps.moves import reinsert_each, shift
from solvers.steps.trails import heaviest

Persistence: TypeAlias = Annotated[
    float, Param("Share of a trail that lasts an iteration", low=0, high=0.999, search=(0.1, 0.99))
]
Candidates: TypeAlias = Annotated[
    int,
    Param(
        "Unplaced jobs of the best sequence that an ant chooses among",
        low=1,
        search=(2, 20),
        log=True,
    ),
]
Draws: TypeAlias = Annotated[
    float,
    Param("Mean number of jobs drawn at random, not greedily", low=0, search=(1, 20), log=True),
]
TrailRatio: TypeAlias = Annotated[
    float, Param("Upper trail limit over the lower", low=1, search=(1.5, 100), log=True)
]
Passes: TypeAlias = Annotated[
    int, Param("Passes of the local search over all jobs", low=0, search=(1, 5))
]


@kernel
def follow_trails(
    run: Run, trails: Floats, best: Ints, candidates: int, first: float, greedy: float, summed: bool
) -> Ints:
    """Fill each position from the first few unplaced jobs of the best sequence.

    With chance `first` take the first of them, with chance `greedy` the one with most trail, and
    otherwise draw one by its trail. If `summed`, a job's trails at earlier positions count too.
    """
    jobs = len(best)
    sequence, pull, weights = np.empty(jobs, np.int64), np.zeros(jobs), np.empty(jobs)
    copy(best, sequence)
    for position in range(jobs):
        for job in range(jobs):
            pull[job] = trails[position, job] + (pull[job] if summed else 0.0)
        count = min(candidates, jobs - position)
        for place in range(count):
            weights[place] = pull[sequence[position + place]]
        draw = run.random()
        if draw >= first + greedy:
            shift(sequence, position + roulette(weights, count, run.random()), position)
        elif draw >= first:
            shift(sequence, position + heaviest(weights, count), position)
    return sequence


@tight_kernel
def lay_within_limits(
    trails: Floats, sequence: Ints, deposit: float, persistence: float, upper: float, ratio: float
) -> None:
    """Evaporate all trails, add to the sequence's own, and keep each within the max-min limits."""
    lower = upper / ratio
    for position in range(len(sequence)):
        for job in range(len(sequence)):
            added = deposit if sequence[position] == job else 0.0
            trail = persistence * trails[position, job] + added
            trails[position, job] = min(max(trail, lower), upper)


@kernel
def improve_by_job_index(run: Run, sequence: Ints, cost: int, passes: int) -> int:
    """Rajendran and Ziegler's local search: reinsert job 1, then job 2 and so on, a few times.

    A pass that gains nothing ends it, since the next would repeat it.
    """
    jobs = np.empty(len(sequence), np.int64)
    for job in range(len(jobs)):
        jobs[job] = job
    for _ in range(passes):
        before, cost = cost, reinsert_each(run, sequence, cost, jobs)
        if cost == before:
            break
    return cost
