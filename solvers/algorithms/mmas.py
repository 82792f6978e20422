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
from solvers.steps.guided_ant import (
    Candidates,
    Draws,
    Persistence,
    TrailRatio,
    follow_trails,
    lay_within_limits,
)
from solvers.steps.insertion import build_by_insertion, longest_first
from solvers.steps.moves import reinsert_each

REVISION = "475f70ecf448120f"


class MmasParams(NamedTuple):
    persistence: Persistence = 0.75
    trail_ratio: TrailRatio = 5.0
    draws: Draws = 4.0
    candidates: Candidates = 5


@kernel
def descend(run: Run, sequence: Ints, makespan: int) -> int:
    """Reinsert jobs until the sequence is a local optimum."""
    before = NEVER
    while makespan < before:
        before = makespan
        makespan = reinsert_each(run, sequence, makespan, run.permutation(len(sequence)))
    return makespan


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=500))
@kernel
def search(shop: Shop, run: Run, params: MmasParams) -> None:
    best = longest_first(shop)
    best_makespan = descend(run, best, build_by_insertion(run, best))
    lasting, greedy = params.persistence, 1 - params.draws / shop.jobs
    trails = np.full((shop.jobs, shop.jobs), 1 / ((1 - lasting) * best_makespan))
    while run.next_iteration():
        sequence = follow_trails(run, trails, best, params.candidates, 0.0, max(greedy, 0.0), False)
        makespan = descend(run, sequence, run.evaluate(sequence))
        if makespan < best_makespan:
            best, best_makespan = sequence, makespan
        upper = 1 / ((1 - lasting) * best_makespan)
        lay_within_limits(trails, sequence, 1 / makespan, lasting, upper, params.trail_ratio)
