"""The max-min ant system: one ant, trails kept within limits, and a full insertion search.

Source: Stützle (1998), "An ant approach to the flow shop problem". An iteration is one ant.

We had to choose the stopping rule, 500 iterations, and the details of the local search: jobs in
random order, each moved to its best position, until none gains. The ant's own improved sequence
lays the trail.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.gauge import measure_gauge, positive_cost
from solvers.steps.guided_ant import (
    Candidates,
    Draws,
    Persistence,
    TrailRatio,
    follow_trails,
    lay_within_limits,
)
from solvers.steps.insertion import build_by_insertion
from solvers.steps.moves import reinsert_each
from solvers.steps.priorities import start_order

REVISION = "475f70ecf448120f"


class MmasParams(NamedTuple):
    persistence: Persistence = 0.75
    trail_ratio: TrailRatio = 5.0
    draws: Draws = 4.0
    candidates: Candidates = 5


@kernel
def descend(run: Run, sequence: Ints, cost: int) -> int:
    """Reinsert jobs until the sequence is a local optimum."""
    before = NEVER
    while cost < before:
        before = cost
        cost = reinsert_each(run, sequence, cost, run.permutation(len(sequence)))
    return cost


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=500))
@kernel
def search(shop: Shop, run: Run, params: MmasParams) -> None:
    best = start_order(shop, run)
    best_cost = descend(run, best, build_by_insertion(run, best))
    lasting, greedy = params.persistence, 1 - params.draws / shop.jobs
    gauge = measure_gauge(shop, run, best, best_cost)
    upper = 1 / ((1 - lasting) * positive_cost(gauge, best_cost, run.best))
    trails = np.full((shop.jobs, shop.jobs), upper)
    while run.next_iteration():
        sequence = follow_trails(run, trails, best, params.candidates, 0.0, max(greedy, 0.0), False)
        cost = descend(run, sequence, run.evaluate(sequence))
        if cost < best_cost:
            best, best_cost = sequence, cost
        upper = 1 / ((1 - lasting) * positive_cost(gauge, best_cost, run.best))
        deposit = 1 / positive_cost(gauge, cost, run.best)
        lay_within_limits(trails, sequence, deposit, lasting, upper, params.trail_ratio)
