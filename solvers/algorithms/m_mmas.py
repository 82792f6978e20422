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
from solvers.steps.gauge import measure_gauge, positive_cost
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
from solvers.steps.insertion import build_by_insertion
from solvers.steps.priorities import start_order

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
    best = start_order(shop, run)
    best_cost = improve_by_job_index(run, best, build_by_insertion(run, best), params.passes)
    lasting, greedy = params.persistence, 1 - params.draws / shop.jobs
    gauge = measure_gauge(shop, run, best, best_cost)
    upper = 1 / ((1 - lasting) * positive_cost(gauge, best_cost, run.best))
    trails = np.full((shop.jobs, shop.jobs), upper)
    while run.next_iteration():
        sequence = follow_trails(run, trails, best, params.candidates, 0.0, max(greedy, 0.0), True)
        cost = improve_by_job_index(run, sequence, run.evaluate(sequence), params.passes)
        if cost < best_cost:
            best, best_cost = sequence, cost
        upper = 1 / ((1 - lasting) * positive_cost(gauge, best_cost, run.best))
        deposit = 1 / positive_cost(gauge, cost, run.best)
        lay_within_limits(trails, sequence, deposit, lasting, upper, params.trail_ratio)
