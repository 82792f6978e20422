"""Hybrid electromagnetism: neighbours of the best replace the worst, or are pushed by charges.

Source: Mirabi and Dehghani Ashkezari, "Application of hybrid meta-heuristic approach to solve
flow-shop scheduling problem". An iteration is one neighbourhood search (step 9), so the retries of
step 24, which could go on for ever, count against the budget.

Equation 1 divides by a sum that is always 0; we sum absolute values, and equal costs give no
force. Keys belong to jobs, as in section 2.2, not to positions, as in the example of 2.3. The text
leaves open T0, the worsening (we measure it from the mean), and what a neighbourhood search is: we
draw a job and one of the three neighbourhoods, and take that job's best move in it.

Step 8 does not say which of several equally good solutions is searched. By default it is the first
in the population. Once all are equally good, that one stays until a better is found, and its equal
neighbours are never searched. `equal_bests: newest` walks on through them, and does better.
"""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Floats, Ints, Shop
from solvers.steps.chance import anneal_accepts, other_than
from solvers.steps.gauge import measure_gauge
from solvers.steps.insertion import build_by_insertion, copy, earliest_least
from solvers.steps.keys import LARGEST_POPULATION, sort_by_falling_key
from solvers.steps.moves import score_shifts, score_swap, shift, swap
from solvers.steps.priorities import start_order

REVISION = "54248fc51b849aa7"
LATER_PARAMETERS = ("equal_bests",)


class Neighbourhood(IntEnum):
    SWAP = 0
    FORWARD = 1
    BACKWARD = 2
    ALL = 3


class Step(IntEnum):
    BEST = 0
    RANDOM = 1


class Retry(IntEnum):
    MOVED = 0
    BEST = 1


class EqualBests(IntEnum):
    FIRST = 0
    NEWEST = 1


class EmParams(NamedTuple):
    population: Annotated[
        int,
        Param(
            "Solutions; 0 means one for each machine",
            low=0,
            high=LARGEST_POPULATION,
            search=(1, 40),
            log=True,
        ),
    ] = 0
    temperature: Annotated[
        float,
        Param(
            "T0, in mean processing times or units of another cost",
            low=0,
            high=1e6,
            search=(0.001, 20),
            log=True,
        ),
    ] = 1.0
    neighbourhood: Annotated[
        Neighbourhood,
        Param(
            "Swap, insertion later or earlier, or any of the three at random",
            search=("swap", "forward", "backward", "all"),
        ),
    ] = Neighbourhood.ALL
    step: Annotated[
        Step, Param("Which of the drawn job's moves is taken", search=("best", "random"))
    ] = Step.BEST
    retry: Annotated[
        Retry, Param("Which solution step 24 searches from", search=("moved", "best"))
    ] = Retry.BEST
    equal_bests: Annotated[
        EqualBests,
        Param("Which of equally good solutions is searched: the population's first, or its newest"),
    ] = EqualBests.FIRST


@kernel
def assign_priorities(run: Run, sequence: Ints, keys: Floats) -> None:
    """A key for each job: the earlier it stands, the higher (section 2.2)."""
    for position in range(len(sequence)):
        keys[sequence[position]] = 1 - (position + run.random()) / len(sequence)


@tight_kernel
def best_member(costs: Ints, arrivals: Ints, equal_bests: int) -> int:
    """The solution to search from (step 8). The later one arrived, the higher its `arrivals`."""
    best = earliest_least(costs)
    if equal_bests == EqualBests.NEWEST:
        for member in range(len(costs)):
            if costs[member] == costs[best] and arrivals[member] > arrivals[best]:
                best = member
    return best


@kernel
def search_neighbourhood(run: Run, sequence: Ints, params: EmParams) -> int:
    """Move a random job to another position, and return the new cost (step 9)."""
    kind: int = params.neighbourhood
    jobs = len(sequence)
    if kind == Neighbourhood.ALL:
        kind = run.below(kind)
    source, first, end = run.below(jobs), 0, jobs
    if kind == Neighbourhood.FORWARD:
        source = run.below(jobs - 1)
        first = min(source + 1, jobs - 1)
    elif kind == Neighbourhood.BACKWARD:
        source = jobs - 1 - run.below(jobs - 1)
        end = max(source, 1)
    target, cost = source, NEVER
    if params.step == Step.RANDOM:
        swaps = kind == Neighbourhood.SWAP
        target = other_than(run, jobs, source) if swaps else first + run.below(end - first)
    elif kind == Neighbourhood.SWAP:
        for other in range(jobs):
            score = score_swap(run, sequence, source, other) if other != source else NEVER
            if score < cost:
                target, cost = other, score
    else:
        costs = score_shifts(run, sequence, source)
        target = first + earliest_least(costs[first:end])
        cost = costs[target]
    if kind == Neighbourhood.SWAP:
        swap(sequence, source, target)
    else:
        shift(sequence, source, target)
    return cost if cost < NEVER else run.evaluate(sequence)


@tight_kernel
def add_forces(population: Floats, costs: Ints, mean: float, keys: Floats) -> None:
    """Add each solution's keys times its charge (equations 1 to 3)."""
    spread = 0.0
    for member in range(len(costs)):
        spread += abs(mean - costs[member])
    for member in range(len(costs)):
        charge = (mean - costs[member]) / spread if spread > 0 else 0.0
        for job in range(len(keys)):
            keys[job] += charge * population[member, job]


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=2000))
@kernel
def search(shop: Shop, run: Run, params: EmParams) -> None:
    size = params.population if params.population else shop.stages
    sequences, keys = np.empty((size, shop.jobs), np.int64), np.empty((size, shop.jobs))
    costs, order = np.empty(size, np.int64), start_order(shop, run)
    firsts, arrivals = run.permutation(shop.jobs), np.arange(size)
    for member in range(size):  # NEH, and then NEH with another job taken first (section 2.1)
        copy(order, sequences[member])
        if member > 0:
            swap(sequences[member], 0, firsts[member % shop.jobs])
        costs[member] = build_by_insertion(run, sequences[member])
        assign_priorities(run, sequences[member], keys[member])
        if run.stopped:
            return
    sequence, priorities = np.empty(shop.jobs, np.int64), np.empty(shop.jobs)
    unit = measure_gauge(shop, run, sequences[0], costs[0]).unit
    start_temperature, count, accepted = params.temperature * unit, 1, True
    while run.next_iteration():
        mean, worst = 0.0, 0
        for member in range(size):
            mean += costs[member]
            worst = member if costs[member] >= costs[worst] else worst
        mean /= size
        if accepted or params.retry == Retry.BEST:
            copy(sequences[best_member(costs, arrivals, params.equal_bests)], sequence)
        cost = search_neighbourhood(run, sequence, params)
        assign_priorities(run, sequence, priorities)
        accepted = anneal_accepts(run, cost - mean, start_temperature / math.log(1 + count))
        if not accepted:
            add_forces(keys, costs, mean, priorities)
            sort_by_falling_key(priorities, sequence)
            cost = run.evaluate(sequence)
            accepted = cost <= mean
        if accepted:
            copy(sequence, sequences[worst])
            assign_priorities(run, sequence, keys[worst])
            costs[worst], arrivals[worst] = cost, size + count
            count += 1
