"""Which job comes first, before any sequence has been scored. That depends on the objective."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints, Shop
from solvers.steps.insertion import insert

_WEIGHTED_SUM = int(Feature.WEIGHTED_SUM)


@tight_kernel
def priority(features: int, due: Ints, weights: Ints, job: int, work: int) -> float:
    """The lower, the sooner a job with this much work left should go.

    That is by due date for tardiness, by least work for each unit of weight for flow time, and
    otherwise by most work.
    """
    if not features & _WEIGHTED_SUM:
        return -float(work)
    weight: int = weights[job] if len(weights) else 1
    if weight == 0:
        return np.inf
    return float(due[job]) if len(due) else work / weight


@kernel
def order_by_priority(run: Run, work: Ints) -> Ints:
    """Equal jobs keep their order."""
    order, keys = np.empty(len(work), np.int64), np.empty(len(work))
    for job in range(len(work)):
        keys[job] = priority(run.features, run.due, run.weights, job, work[job])
        position = job
        while position > 0 and keys[order[position - 1]] > keys[job]:
            position -= 1
        insert(order, job, position, job)
    return order


@kernel
def start_order(shop: Shop, run: Run) -> Ints:
    """The jobs of a sequence problem by priority. For the makespan that is NEH's order."""
    totals = np.empty(shop.jobs, np.int64)
    for job in range(shop.jobs):
        totals[job] = 0
        for stage in range(shop.stages):
            totals[job] += shop.times[job, stage]
    return order_by_priority(run, totals)


@kernel
def suit_grades(shop: Shop, run: Run, grades: Floats) -> None:
    """Under flow time or tardiness, replace a makespan rule's grades by those of the start order.

    Its first job gets the number of jobs, and its last job 1.
    """
    if run.features & _WEIGHTED_SUM:
        order = start_order(shop, run)
        for position in range(shop.jobs):
            grades[order[position]] = shop.jobs - position
