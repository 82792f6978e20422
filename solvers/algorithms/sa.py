"""Simulated annealing on job sequences: the rival of the imperialist competitive algorithm.

Source: the paper that compares the two only names it, so we follow Osman and Potts (1989), Omega
17(6): random shifts from a random start, and the cooling of Lundy and Mees. An iteration is one
move tried.

We had to choose the length, 10,000 moves, near what `ica` scores, and to give the temperatures in
mean processing times. The cooling is spread over a budget of iterations or evaluations. The clock
may not steer, so with only a time limit it cools over 10,000 moves, and then again and again from
the best sequence, each time twice as slowly.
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
from solvers.engine.shop import NEVER, Shop
from solvers.engine.solver import under_counts
from solvers.steps.chance import anneal_accepts, other_than
from solvers.steps.gauge import measure_gauge
from solvers.steps.insertion import build_by_insertion, copy
from solvers.steps.neighbourhoods import Move, make_move
from solvers.steps.priorities import start_order

REVISION = "cd9244f60299ffb7"

MOVES = 10_000


class Neighbour(IntEnum):
    SHIFT = Move.SHIFT
    SWAP = Move.SWAP


class Cooling(IntEnum):
    LUNDY_MEES = 0
    GEOMETRIC = 1


class Start(IntEnum):
    RANDOM = 0
    NEH = 1


class SaParams(NamedTuple):
    hot: Annotated[
        float,
        Param(
            "First temperature, in mean processing times or units of another cost",
            low=1e-9,
            high=1e9,
            search=(0.02, 5),
            log=True,
        ),
    ] = 0.2
    cold: Annotated[
        float,
        Param("Last temperature, in the same unit", low=1e-9, search=(0.001, 0.2), log=True),
    ] = 0.02
    cooling: Annotated[
        Cooling,
        Param(
            "Whether the temperature's inverse or its logarithm changes evenly",
            search=("lundy_mees", "geometric"),
        ),
    ] = Cooling.LUNDY_MEES
    move: Annotated[Neighbour, Param("How a neighbour is made", search=("shift", "swap"))] = (
        Neighbour.SHIFT
    )
    start: Annotated[Start, Param("The first sequence", search=("random", "neh"))] = Start.RANDOM


@tight_kernel
def temperature_at(progress: float, params: SaParams) -> float:
    """From hot at progress 0 to cold at 1."""
    if params.cooling == Cooling.GEOMETRIC:
        return params.hot * math.pow(params.cold / params.hot, progress)
    return 1 / ((1 - progress) / params.hot + progress / params.cold)


@solver(
    needs=Feature.SEQUENCES,
    budget=Budget(iterations=MOVES),
    constraints=["cold <= hot"],
    plans_ahead=under_counts,
)
@kernel
def search(shop: Shop, run: Run, params: SaParams) -> None:
    if params.start == Start.NEH:
        sequence = start_order(shop, run)
        cost = build_by_insertion(run, sequence)
    else:
        sequence = run.permutation(shop.jobs)
        cost = run.evaluate(sequence)
    unit = measure_gauge(shop, run, sequence, cost).unit
    best, best_cost = np.empty(shop.jobs, np.int64), cost
    copy(sequence, best)
    counted = min(run.max_iterations, run.max_evaluations) < NEVER
    length = min(run.max_iterations, run.max_evaluations - run.evaluations) if counted else MOVES
    done = 0
    while run.next_iteration():
        if done == length:
            done, length, cost = 0, 2 * length, best_cost
            copy(best, sequence)
        source = run.below(shop.jobs)
        target = other_than(run, shop.jobs, source)
        make_move(sequence, source, target, params.move)
        tried = run.evaluate(sequence)
        if anneal_accepts(run, float(tried - cost), unit * temperature_at(done / length, params)):
            cost = tried
        else:
            make_move(sequence, target, source, params.move)
        if cost < best_cost:
            best_cost = cost
            copy(sequence, best)
        done += 1
