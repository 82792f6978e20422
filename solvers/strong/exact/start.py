"""The schedule that CP-SAT starts from: NEH in a flow shop, a dispatching rule in a job shop."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.schedule import Schedule
from solvers.engine.shop import INELIGIBLE, NEVER, Ints, Shop
from solvers.steps.insertion import build_by_insertion, longest_first

#: Processing times looked at between two looks at the budget.
_STRETCH = 1_000_000


def starting_schedule(shop: Shop, run: Run) -> Schedule | None:
    """Gives it to the run, and returns it unless the run is over.

    If the budget ends first, the remaining jobs go last.
    """
    if Feature.SEQUENCES in run.instance.features:
        sequence = longest_first(shop)
        build_by_insertion(run, sequence)
        return None if run.stopped else run.instance.definition.decode(run.instance, sequence)
    shortest = shop.times.min(axis=1, where=shop.times != INELIGIBLE, initial=NEVER)
    machines, starts = np.empty_like(shortest), np.empty_like(shortest)
    makespan = _dispatch(shop, run, shortest, machines, starts)
    run.spend(1)
    run.offer_schedule(machines, starts, makespan)
    return None if run.stopped else Schedule(machines, starts)


@tight_kernel
def _soonest_done(times: Ints, ready: int, machine_free: Ints) -> int:
    """The machine on which an operation with these times would end first."""
    chosen, soonest = 0, NEVER
    for machine in range(len(times)):
        end = max(ready, machine_free[machine]) + times[machine]
        if times[machine] != INELIGIBLE and end < soonest:
            chosen, soonest = machine, end
    return chosen


@kernel
def _dispatch(shop: Shop, run: Run, shortest: Ints, machines: Ints, starts: Ints) -> int:
    """Fill in each operation's machine and start, and return the makespan.

    Each job's next operation asks for the machine where it would end first. The one that can start
    first there is placed; of several, that of the job with most work left at its `shortest` times.
    """
    first, following = shop.first_operation, shop.first_operation.copy()
    job_free, machine_free = np.zeros(shop.jobs, np.int64), np.zeros(shop.stages, np.int64)
    work = np.zeros(shop.jobs, np.int64)
    for job in range(shop.jobs):
        for operation in range(first[job], first[job + 1]):
            work[job] += shortest[operation]
    between_looks, in_time = _STRETCH // (shop.jobs * shop.stages) + 1, True
    makespan = lowest = 0
    for placed in range(len(starts)):
        if placed % between_looks == between_looks - 1:
            in_time = run.spend(0)
        while following[lowest] == first[lowest + 1]:
            lowest += 1
        chosen, its_machine, earliest = lowest, 0, NEVER
        for job in range(lowest, shop.jobs if in_time else lowest + 1):
            if following[job] < first[job + 1]:
                machine = _soonest_done(shop.times[following[job]], job_free[job], machine_free)
                start = max(job_free[job], machine_free[machine])
                if start < earliest or (start == earliest and work[job] > work[chosen]):
                    chosen, its_machine, earliest = job, machine, start
        operation = following[chosen]
        machines[operation], starts[operation] = its_machine, earliest
        job_free[chosen] = machine_free[its_machine] = earliest + shop.times[operation, its_machine]
        makespan = max(makespan, job_free[chosen])
        work[chosen] -= shortest[operation]
        following[chosen] += 1
    return makespan
