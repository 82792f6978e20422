"""An ant colony whose trails say which job suits which position, guided by two priority rules.

Source: Ahmadizar, Barzinpour and Arkat, "Solving permutation flow shop sequencing using ant colony
optimization". An iteration is one sequence from each ant and one update of the trails.

Equation 7 is garbled. Its rule favours short jobs, so we normalise the inverse of each job's total
time. A sum of times that is 0 counts as 1, and equally attractive jobs are taken lowest first.

The default local search is not the printed one (section III.B). There step 1 draws a chance for
each job and tries the drawn jobs in all positions, and step 2 makes the one best of all those
moves. That is `sampling: job` with `moves: one`, and it falls far short of the paper's Table II.
By default the chance is drawn once for the ant, and each job in turn moves to its best position,
so an ant makes up to n moves. Those further moves bring it near Table II. Drawing for the ant but
keeping step 2 (`moves: one`) does not.
"""

from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Floats, Ints, Shop
from solvers.steps.chance import ensure_schedule
from solvers.steps.gauge import UNMEASURED, measure_gauge, positive_cost
from solvers.steps.insertion import copy
from solvers.steps.moves import reinsert_each, shift, take_best_shift
from solvers.steps.priorities import suit_grades
from solvers.steps.trails import choose, raise_to

REVISION = "2e13397394be7491"
LATER_PARAMETERS = ("moves",)


class Case(IntEnum):
    """Equation 8: how the grades of Johnson's rule and the shortest-time rule are combined."""

    A = 0
    B = 1
    C = 2
    D = 3
    E = 4
    F = 5


class Update(IntEnum):
    BEST_SO_FAR = 0
    ITERATION_BEST = 1


class Sampling(IntEnum):
    ANT = 0
    JOB = 1


class Moves(IntEnum):
    AUTO = 0
    ONE = 1
    EACH = 2


class AcaParams(NamedTuple):
    ants: Annotated[int, Param("Ants in the colony", low=1, search=(1, 50), log=True)] = 5
    tau0: Annotated[
        float, Param("Initial trail", low=1e-30, high=1e30, search=(1e-8, 0.1), log=True)
    ] = 1e-6
    q0: Annotated[
        float, Param("Chance of taking the most attractive job", low=0, high=1, search=(0.5, 1))
    ] = 0.97
    beta: Annotated[
        float, Param("Weight of the heuristic", low=0, high=100, search=(1e-5, 5), log=True)
    ] = 1e-4
    rho: Annotated[
        float, Param("Evaporation rate", low=0, high=1, search=(0.001, 0.9), log=True)
    ] = 0.01
    z: Annotated[float, Param("Deposit, in units of jobs times machines", low=0, high=1e30)] = 1.0
    local_search: Annotated[
        float, Param("Chance of the local search", low=0, high=1, search=(0.002, 1), log=True)
    ] = 0.02
    sampling: Annotated[
        Sampling,
        Param("That chance is drawn for the ant, or for each job", search=("ant", "job")),
    ] = Sampling.ANT
    heuristic: Annotated[
        Case,
        Param(
            "Johnson's rule (a), shortest time (b), their minimum (c), product (d), mean (e) or "
            "maximum (f)",
            search=("a", "b", "c", "d", "e", "f"),
        ),
    ] = Case.C
    update: Annotated[
        Update, Param("Which sequence lays the trail", search=("best_so_far", "iteration_best"))
    ] = Update.BEST_SO_FAR
    moves: Annotated[
        Moves,
        Param(
            "The local search makes the one best move, as in the paper, or a move for each job "
            "that it tries. auto means each if sampling is ant, and one if it is job"
        ),
    ] = Moves.AUTO


@kernel
def heuristic_information(shop: Shop, run: Run, case: int) -> Floats:
    """Each job's eta (equations 6 to 8)."""
    johnson, short, eta = np.empty(shop.jobs), np.empty(shop.jobs), np.empty(shop.jobs)
    last = shop.stages - 1
    for job in range(shop.jobs):
        head = shop.times[job, 0] + shop.times[job, min(1, last)]
        tail = shop.times[job, max(last - 1, 0)] + shop.times[job, last]
        total = 0
        for stage in range(shop.stages):
            total += shop.times[job, stage]
        johnson[job], short[job] = max(tail, 1) / max(head, 1), 1 / max(total, 1)
    suit_grades(shop, run, johnson)
    johnson_sum = short_sum = 0.0
    for job in range(shop.jobs):
        johnson_sum += johnson[job]
        short_sum += short[job]
    for job in range(shop.jobs):
        one, two = johnson[job] / johnson_sum, short[job] / short_sum
        eta[job] = (one, two, min(one, two), one * two, (one + two) / 2, max(one, two))[case]
    return eta


@kernel
def construct(run: Run, trails: Floats, appeal: Floats, q0: float) -> Ints:
    """One ant's sequence (equations 4 and 5). The jobs still to place follow those placed."""
    sequence, weights = np.empty(len(appeal), np.int64), np.empty(len(appeal))
    for job in range(len(sequence)):
        sequence[job] = job
    for position in range(len(sequence)):
        greedy = run.random() < q0
        place = choose(trails[position], appeal, sequence[position:], weights, greedy, run.random())
        shift(sequence, position + place, position)
    return sequence


@kernel
def draw_jobs(run: Run, sequence: Ints, params: AcaParams) -> Ints:
    """The jobs that the local search tries: all or none, or each by a draw of its own."""
    if params.sampling == Sampling.ANT:
        return np.arange(len(sequence) if run.random() < params.local_search else 0)
    jobs, count = np.empty(len(sequence), np.int64), 0
    for job in sequence:
        if run.random() < params.local_search:
            jobs[count] = job
            count += 1
    return jobs[:count]


@kernel
def improve(run: Run, sequence: Ints, params: AcaParams) -> int:
    """The local search of section III.B. Returns the cost."""
    cost, jobs = run.evaluate(sequence), draw_jobs(run, sequence, params)
    for_the_ant = params.sampling == Sampling.ANT
    if params.moves == Moves.EACH or (params.moves == Moves.AUTO and for_the_ant):
        return reinsert_each(run, sequence, cost, jobs)
    return take_best_shift(run, sequence, cost, jobs)


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=2500))
@kernel
def search(shop: Shop, run: Run, params: AcaParams) -> None:
    appeal = heuristic_information(shop, run, params.heuristic)
    raise_to(appeal, params.beta)
    trails = np.full((shop.jobs, shop.jobs), params.tau0)  # [position, job]
    best, best_cost = np.empty(shop.jobs, np.int64), NEVER
    gauge = UNMEASURED
    while run.next_iteration():
        if params.update == Update.ITERATION_BEST:
            best_cost = NEVER
        for _ in range(params.ants):
            sequence = construct(run, trails, appeal, params.q0)
            cost = improve(run, sequence, params)
            if run.stopped:
                return
            if cost < best_cost:
                best_cost = cost
                copy(sequence, best)
        if run.iterations == 1:
            gauge = measure_gauge(shop, run, best, best_cost)
        deposit = params.z * shop.jobs * shop.stages / positive_cost(gauge, best_cost, run.best)
        for position in range(shop.jobs):  # equation 9
            trails[position, best[position]] *= 1 - params.rho
            trails[position, best[position]] += params.rho * deposit
    ensure_schedule(shop, run)
