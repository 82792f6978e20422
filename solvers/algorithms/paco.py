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
from solvers.steps.gauge import measure_gauge, positive_cost
from solvers.steps.guided_ant import (
    Candidates,
    Passes,
    Persistence,
    follow_trails,
    improve_by_job_index,
)
from solvers.steps.insertion import build_by_insertion
from solvers.steps.moves import position_of, score_swap, swap
from solvers.steps.priorities import start_order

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
def first_trails(seed: Ints, cost: float) -> Floats:
    """Full near a job's position in the seed sequence, half further off, a quarter beyond."""
    jobs = len(seed)
    trails = np.empty((jobs, jobs))
    for position in range(jobs):
        for place in range(jobs):
            distance = abs(place - position) + 1
            share = 1.0 if distance <= jobs / 4 else 0.5 if distance <= jobs / 2 else 0.25
            trails[position, seed[place]] = share / cost
    return trails


@tight_kernel
def lay(trails: Floats, sequence: Ints, cost: float, best: Ints, persistence: float) -> None:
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
            trails[position, sequence[place]] += 1 / (distance * cost)


@kernel
def swap_by_job_index(run: Run, sequence: Ints, cost: int) -> int:
    """Make job 1's best swap if it gains, then job 2's, and so on."""
    for job in range(len(sequence)):
        source = target = position_of(sequence, job)
        for other in range(len(sequence)):
            if other != source and not run.stopped:
                score = score_swap(run, sequence, source, other)
                if score < cost:
                    target, cost = other, score
        swap(sequence, source, target)
    return cost


@solver(
    needs=Feature.SEQUENCES, budget=Budget(iterations=ANTS), constraints=["first + greedy <= 1"]
)
@kernel
def search(shop: Shop, run: Run, params: PacoParams) -> None:
    best = start_order(shop, run)
    best_cost = improve_by_job_index(run, best, build_by_insertion(run, best), params.passes)
    gauge = measure_gauge(shop, run, best, best_cost)
    trails = first_trails(best, positive_cost(gauge, best_cost, run.best))
    while run.next_iteration():
        sequence = follow_trails(
            run, trails, best, params.candidates, params.first, params.greedy, True
        )
        cost = improve_by_job_index(run, sequence, run.evaluate(sequence), params.passes)
        if cost < best_cost:
            best, best_cost = sequence, cost
        lay(trails, sequence, positive_cost(gauge, cost, run.best), best, params.persistence)
        if run.iterations % ANTS == 0:
            best_cost = swap_by_job_index(run, best, best_cost)
