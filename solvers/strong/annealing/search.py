"""Annealing on the order of a job shop's operations and on their machines.

It knows the objective only through `run.score`. An iteration is one move tried.
"""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import INELIGIBLE, NEVER, Ints, Shop
from solvers.steps.chance import anneal_accepts
from solvers.steps.dispatching import dispatch
from solvers.steps.gauge import follow_median
from solvers.steps.insertion import copy
from solvers.steps.priorities import order_by_priority
from solvers.strong.annealing.moves import make_neighbour
from solvers.strong.annealing.plan import ANY, Plan, decode, new_plan, sort_by_start

#: Moves for each operation in the first cooling, and how much longer each next one is.
_FIRST_LENGTH, _GROWTH = 5, 1.4
#: Temperatures, in usual worsenings. Each cooling starts hotter than the last, up to a limit.
_COLD, _HOT, _WARMING = 0.025, 0.3, 1.3


@kernel
def _score(shop: Shop, run: Run, job_of: Ints, plan: Plan) -> int:
    """The cost, or NEVER once the budget is spent and there is a schedule."""
    if not run.spend(1) and run.best < NEVER:
        return NEVER
    decode(shop.times, job_of, plan)
    cost = run.score(plan.completions)
    if cost < run.best:
        run.offer_schedule(plan.machines, plan.starts, cost)
    return cost


@kernel
def _start(shop: Shop, run: Run, job_of: Ints, plan: Plan) -> int:
    """Place whole jobs by priority, which chooses the machines, and then dispatch on those."""
    first, work = shop.first_operation, np.zeros(shop.jobs, np.int64)
    for operation in range(len(job_of)):
        shortest = NEVER
        for time in shop.times[operation]:
            shortest = shortest if time == INELIGIBLE else min(shortest, time)
        work[job_of[operation]] += shortest
    place = 0
    for job in order_by_priority(run, work):
        for operation in range(first[job], first[job + 1]):
            plan.order[place], plan.machines[operation] = operation, ANY
            place += 1
    _score(shop, run, job_of, plan)
    dispatch(shop, run, plan.machines, plan.order)
    if run.stopped:
        return NEVER
    following = np.empty(len(first), np.int64)
    copy(first, following)
    for place, job in enumerate(plan.order):
        plan.order[place] = following[job]
        following[job] += 1
    return _score(shop, run, job_of, plan)


@kernel
def anneal_operations(shop: Shop, run: Run) -> None:
    """Cool again and again, each time more slowly, since the clock may not steer."""
    job_of = np.empty(len(shop.times), np.int64)
    for job in range(shop.jobs):
        job_of[shop.first_operation[job] : shop.first_operation[job + 1]] = job
    current, trial = new_plan(shop), new_plan(shop)
    cost = _start(shop, run, job_of, current)
    done, length, hot, worsening = 0, _FIRST_LENGTH * len(job_of), _COLD, 0.0
    while run.next_iteration():
        if done == length:
            done, length, hot = 0, int(_GROWTH * length), min(_WARMING * hot, _HOT)
        done += 1
        make_neighbour(shop, run, job_of, current, trial)
        tried = _score(shop, run, job_of, trial)
        if tried > cost:
            worsening = follow_median(worsening, float(tried - cost))
        temperature = worsening * hot * (_COLD / hot) ** (done / length)
        if tried < NEVER and anneal_accepts(run, float(tried - cost), temperature):
            current, trial, cost = trial, current, tried
            sort_by_start(current)
