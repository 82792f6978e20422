"""An ant colony system whose trails say which job should follow which, guided by Palmer's slope.

Source: Ying and Liao (2004), Computers and Operations Research 31(5), after Dorigo and Gambardella
(1997). An iteration is one sequence from each ant and one global update.

We had to choose the initial trail, 1 / (jobs times the cost of Palmer's sequence), and that
ants walk one after another. The source has no local search; `local_search` lends it that of `aca`.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Floats, Ints, Shop
from solvers.steps.gauge import measure_gauge, positive_cost
from solvers.steps.insertion import copy
from solvers.steps.keys import sort_by_falling_key
from solvers.steps.moves import reinsert_each, swap
from solvers.steps.priorities import suit_grades
from solvers.steps.trails import choose, raise_to

REVISION = "b1e203efa699db72"


class AcsParams(NamedTuple):
    ants: Annotated[int, Param("Ants in the colony", low=1, search=(1, 50), log=True)] = 20
    q0: Annotated[
        float, Param("Chance of taking the most attractive job", low=0, high=1, search=(0.3, 1))
    ] = 0.75
    beta: Annotated[
        float, Param("Weight of the heuristic", low=0, high=100, search=(0.01, 10), log=True)
    ] = 2.0
    alpha: Annotated[
        float, Param("Rate of the global update", low=0, high=1, search=(0.01, 0.9), log=True)
    ] = 0.1
    rho: Annotated[
        float, Param("Rate of the local update", low=0, high=1, search=(0.001, 0.9), log=True)
    ] = 0.1
    local_search: Annotated[
        float, Param("Chance of the local search", low=0, high=1, search=(0, 1))
    ] = 0.0


@kernel
def slopes(shop: Shop) -> Floats:
    """Palmer's index, high for jobs whose times grow from stage to stage, shifted to start at 1."""
    slope, least = np.zeros(shop.jobs), math.inf
    for job in range(shop.jobs):
        for stage in range(shop.stages):
            slope[job] += (2.0 * stage + 1 - shop.stages) * shop.times[job, stage]
        least = min(least, slope[job])
    for job in range(shop.jobs):
        slope[job] = slope[job] - least + 1
    return slope


@kernel
def walk(
    run: Run, sequence: Ints, trails: Floats, appeal: Floats, tau0: float, params: AcsParams
) -> None:
    """Reorder the jobs as one ant visits them. Each arc that it takes loses some of its trail."""
    weights, before = np.empty(len(sequence)), len(sequence)
    for position in range(len(sequence)):
        greedy = run.random() < params.q0
        place = choose(trails[before], appeal, sequence[position:], weights, greedy, run.random())
        swap(sequence, position, position + place)
        job = sequence[position]
        trails[before, job] += params.rho * (tau0 - trails[before, job])
        before = job


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=5000))
@kernel
def search(shop: Shop, run: Run, params: AcsParams) -> None:
    appeal = slopes(shop)
    suit_grades(shop, run, appeal)
    best, sequence = np.empty(shop.jobs, np.int64), np.empty(shop.jobs, np.int64)
    sort_by_falling_key(appeal, sequence)
    cost = run.evaluate(sequence)
    gauge = measure_gauge(shop, run, sequence, cost)
    tau0, best_cost = 1 / (shop.jobs * positive_cost(gauge, cost, run.best)), NEVER
    raise_to(appeal, params.beta)
    trails = np.full((shop.jobs + 1, shop.jobs), tau0)  # [before, after]; the last row is the nest
    while run.next_iteration():
        for _ in range(params.ants):
            walk(run, sequence, trails, appeal, tau0, params)
            cost = run.evaluate(sequence)
            if params.local_search > 0 and run.random() < params.local_search:
                cost = reinsert_each(run, sequence, cost, np.arange(shop.jobs))
            if run.stopped:
                return
            if cost < best_cost:
                best_cost = cost
                copy(sequence, best)
        before, deposit = shop.jobs, 1 / positive_cost(gauge, best_cost, run.best)
        for job in best:
            trails[before, job] += params.alpha * (deposit - trails[before, job])
            before = int(job)
