"""PACO: one ant whose trails fall off with the distance from a job's place in the best sequence.

Source: Rajendran and Ziegler (2004), European Journal of Operational Research 155(2). An iteration
is one ant.

The source ends with a pass of swaps, after its 40 ants. A budget can end a run at any moment, so we
make that pass after every 40th ant, which is the same under the source's stopping rule.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Floats, Ints, Shop
from solvers.steps.guided_ant import (
    Candidates,
    Passes,
    Persistence,
    follow_trails,
    improve_by_job_index,
)
from solvers.steps.insertion import build_by_insertion, longest_first
from solvers.steps.moves import (
    position_of,
    score_swap,
    swap,
)

REVISION = "f9adc125def32885"

ANTS = 40
#: With more jobs than this, an ant lays trail two positions to each side, not one.
FEW_JOBS = 40


class PacoParams(NamedTuple):
    persistence: Persistence = 0.75
    first: Annotated[
        float,
        Param("Chance of the best sequence's first unplaced job", low=0, high=1, search=(0, 0.9)),
    ] = 0.4
    greedy: Annotated[
        float, Param("Chance of the candidate with most trail", low=0, high=1, search=(0, 0.9))
    ] = 0.4
    candidates: Candidates = 5
    passes: Passes = 3


@kernel
def first_trails(seed: Ints, makespan: int) -> Floats:
    """Full near a job's position in the seed sequence, half further off, a quarter beyond."""
    jobs = len(seed)
    trails = np.empty((jobs, jobs))
    for position in range(jobs):
        for place in range(jobs):
            distance = abs(place - position) + 1
            share = 1.0 if distance <= jobs / 4 else 0.5 if distance <= jobs / 2 else 0.25
            trails[position, seed[place]] = share / makespan
    return trails


@tight_kernel
def lay(trails: Floats, sequence: Ints, makespan: int, best: Ints, persistence: float) -> None:
    """Evaporate, and add trail around each job's position: more, the nearer its best position."""
    jobs = len(sequence)
    for position in range(jobs):
        for job in range(jobs):
            trails[position, job] *= persistence
    reach = 1 if jobs <= FEW_JOBS else 2
    for place in range(jobs):
        home = position_of(best, sequence[place])
        for position in range(max(place - reach, 0), min(place + reach + 1, jobs)):
            distance = math.sqrt(abs(home - position) + 1)
            trails[position, sequence[place]] += 1 / (distance * makespan)


@kernel
def swap_by_job_index(run: Run, sequence: Ints, makespan: int) -> int:
    """Make job 1's best swap if it gains, then job 2's, and so on."""
    for job in range(len(sequence)):
        source = target = position_of(sequence, job)
        for other in range(len(sequence)):
            if other != source and not run.stopped:
                score = score_swap(run, sequence, source, other)
                if score < makespan:
                    target, makespan = other, score
        swap(sequence, source, target)
    return makespan


@solver(
    needs=Feature.SEQUENCES, budget=Budget(iterations=ANTS), constraints=["first + greedy <= 1"]
)
@kernel
def search(shop: Shop, run: Run, params: PacoParams) -> None:
    best = longest_first(shop)
    best_makespan = improve_by_job_index(run, best, build_by_insertion(run, best), params.passes)
    trails = first_trails(best, best_makespan)
    while run.next_iteration():
        sequence = follow_trails(
            run, trails, best, params.candidates, params.first, params.greedy, True
        )
        makespan = improve_by_job_index(run, sequence, run.evaluate(sequence), params.passes)
        if makespan < best_makespan:
            best, best_makespan = sequence, makespan
        lay(trails, sequence, makespan, best, params.persistence)
        if run.iterations % ANTS == 0:
            best_makespan = swap_by_job_index(run, best, best_makespan)
