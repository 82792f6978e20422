"""The schedule that CP-SAT starts from: NEH in a flow shop, a dispatching rule in a job shop."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.schedule import Schedule
from solvers.engine.shop import INELIGIBLE, NEVER, Ints, Shop
from solvers.steps.insertion import build_by_insertion
from solvers.steps.priorities import start_order

#: Processing times looked at between two looks at the budget.
_STRETCH = 1_000_000
_WEIGHTED_SUM = int(Feature.WEIGHTED_SUM)


def starting_schedule(shop: Shop, run: Run) -> Schedule | None:
    """Gives it to the run, and returns it unless the run is over.

    If the budget ends first, the remaining jobs go last.
    """
    if Feature.SEQUENCES in run.instance.features:
        sequence = start_order(shop, run)
        build_by_insertion(run, sequence)
        return None if run.stopped else run.instance.definition.decode(run.instance, sequence)
    shortest = shop.times.min(axis=1, where=shop.times != INELIGIBLE, initial=NEVER)
    machines, starts = np.empty_like(shortest), np.empty_like(shortest)
    completions = _dispatch(shop, run, shortest, machines, starts)
    run.spend(1)
    run.offer_schedule(machines, starts, run.score(completions))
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
def _rank(run: Run, job: int, work: int, start: int) -> float:
    """The lowest goes first: for the makespan the job with most work left.

    For a sum it is the least work left, or time until the due date if that is more, per weight.
    """
    if not run.features & _WEIGHTED_SUM:
        return -float(work)
    time = max(work, run.due[job] - start) if len(run.due) else work
    weight = run.weights[job] if len(run.weights) else 1
    return time / weight if weight else np.inf


@kernel
def _dispatch(shop: Shop, run: Run, shortest: Ints, machines: Ints, starts: Ints) -> Ints:
    """Fill in each operation's machine and start, and return when each job ends.

    Each job's next operation asks for the machine where it would end first. The one that can start
    first there is placed; of several, that of lowest rank. Work counts at its `shortest` times.
    """
    first, following = shop.first_operation, shop.first_operation.copy()
    job_free, machine_free = np.zeros(shop.jobs, np.int64), np.zeros(shop.stages, np.int64)
    work = np.zeros(shop.jobs, np.int64)
    for job in range(shop.jobs):
        for operation in range(first[job], first[job + 1]):
            work[job] += shortest[operation]
    between_looks, in_time = _STRETCH // (shop.jobs * shop.stages) + 1, True
    lowest = 0
    for placed in range(len(starts)):
        if placed % between_looks == between_looks - 1:
            in_time = run.spend(0)
        while following[lowest] == first[lowest + 1]:
            lowest += 1
        chosen, its_machine, earliest, its_rank = lowest, 0, NEVER, np.inf
        for job in range(lowest, shop.jobs if in_time else lowest + 1):
            if following[job] < first[job + 1]:
                machine = _soonest_done(shop.times[following[job]], job_free[job], machine_free)
                start = max(job_free[job], machine_free[machine])
                if start <= earliest:
                    rank = _rank(run, job, work[job], start)
                    if start < earliest or rank < its_rank:
                        chosen, its_machine, earliest, its_rank = job, machine, start, rank
        operation = following[chosen]
        machines[operation], starts[operation] = its_machine, earliest
        job_free[chosen] = machine_free[its_machine] = earliest + shop.times[operation, its_machine]
        work[chosen] -= shortest[operation]
        following[chosen] += 1
    return job_free
