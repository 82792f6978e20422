"""Orders for a flexible job shop's operations. An order lists each job once for each step."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import copy
from solvers.steps.priorities import priority

#: Jobs looked at between two looks at the budget.
_STRETCH = 1_000_000


@kernel
def draw_order(shop: Shop, run: Run, order: Ints) -> None:
    """Draw a job for each place; for one that is finished, take the lowest unfinished one."""
    following, lowest = np.empty(shop.jobs + 1, np.int64), 0
    copy(shop.first_operation, following)
    for place in range(len(order)):
        while following[lowest] == shop.first_operation[lowest + 1]:
            lowest += 1
        job = run.below(shop.jobs)
        order[place] = job if following[job] < shop.first_operation[job + 1] else lowest
        following[order[place]] += 1


@kernel
def dispatch(shop: Shop, run: Run, machines: Ints, order: Ints) -> None:
    """Always take the operation that can start first; of several, the one with priority.

    The order is left unfinished if the budget ends meanwhile.
    """
    following, work = np.empty(shop.jobs + 1, np.int64), np.zeros(shop.jobs, np.int64)
    job_free, machine_free = np.zeros(shop.jobs, np.int64), np.zeros(shop.stages, np.int64)
    copy(shop.first_operation, following)
    for job in range(shop.jobs):
        for operation in range(following[job], following[job + 1]):
            work[job] += shop.times[operation, machines[operation]]
    features, due, weights = run.features, run.due, run.weights
    keys, wanted = np.empty(shop.jobs), np.empty(shop.jobs, np.int64)  # wanted: the next machine
    for job in range(shop.jobs):
        keys[job] = priority(features, due, weights, job, work[job])
        wanted[job] = machines[following[job]]
    between_looks = _STRETCH // shop.jobs + 1
    for place in range(len(order)):
        if place % between_looks == between_looks - 1 and not run.spend(0):
            return
        chosen, earliest = 0, NEVER
        for job in range(shop.jobs):
            start = max(job_free[job], machine_free[wanted[job]])
            if start < earliest or (start == earliest and keys[job] < keys[chosen]):
                chosen, earliest = job, start
        machine = wanted[chosen]
        time = shop.times[following[chosen], machine]
        job_free[chosen] = machine_free[machine] = earliest + time
        work[chosen] -= time
        keys[chosen] = priority(features, due, weights, chosen, work[chosen])
        following[chosen] += 1
        order[place] = chosen
        if following[chosen] < shop.first_operation[chosen + 1]:
            wanted[chosen] = machines[following[chosen]]
        else:
            job_free[chosen] = NEVER
