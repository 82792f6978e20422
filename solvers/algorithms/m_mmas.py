"""The max-min ant system with summed trails and a local search in order of job number.

Source: Rajendran and Ziegler (2004), European Journal of Operational Research 155(2), their
M-MMAS. An iteration is one ant.

An ant weighs a job by its trails at this and all earlier positions, so a job that was passed over
is soon placed. We had to choose that a reinserted job takes its earliest best position.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.steps.guided_ant import (
    Candidates,
    Draws,
    Passes,
    Persistence,
    TrailRatio,
    follow_trails,
    improve_by_job_index,
    lay_within_limits,
)
from solvers.steps.insertion import build_by_insertion, longest_first

REVISION = "49ea0bfde2e997a0"


class SummedMmasParams(NamedTuple):
    persistence: Persistence = 0.75
    trail_ratio: TrailRatio = 5.0
    draws: Draws = 4.0
    candidates: Candidates = 5
    passes: Passes = 3


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=40))
@kernel
def search(shop: Shop, run: Run, params: SummedMmasParams) -> None:
    best = longest_first(shop)
    best_makespan = improve_by_job_index(run, best, build_by_insertion(run, best), params.passes)
    lasting, greedy = params.persistence, 1 - params.draws / shop.jobs
    trails = np.full((shop.jobs, shop.jobs), 1 / ((1 - lasting) * best_makespan))
    while run.next_iteration():
        sequence = follow_trails(run, trails, best, params.candidates, 0.0, max(greedy, 0.0), True)
        makespan = improve_by_job_index(run, sequence, run.evaluate(sequence), params.passes)
        if makespan < best_makespan:
            best, best_makespan = sequence, makespan
        upper = 1 / ((1 - lasting) * best_makespan)
        lay_within_limits(trails, sequence, 1 / makespan, lasting, upper, params.trail_ratio)
