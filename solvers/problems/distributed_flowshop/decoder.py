"""The distributed flow shop: each job in turn goes to the factory where it ends first.

Ties go to the lowest factory, so those in use are always the first ones. The scratch holds, for
each of them, when each of its machines is free.
"""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop


def scratch_size(shop: Shop) -> int:
    return min(int(shop.machines[0]), shop.jobs) * shop.stages


@tight_kernel
def _place(shop: Shop, scratch: Ints, in_use: int, job: int) -> int:
    """Returns the job's factory. Of the empty ones, only the first needs a look."""
    m, times = shop.stages, shop.times[job]
    if in_use < shop.machines[0]:
        scratch[in_use * m : (in_use + 1) * m] = 0
    chosen, soonest = 0, NEVER
    for factory in range(min(in_use + 1, shop.machines[0])):
        free, end = scratch[factory * m :], 0
        for machine in range(m):
            end = max(end, free[machine]) + times[machine]
        if end < soonest:
            chosen, soonest = factory, end
    free, end = scratch[chosen * m :], 0
    for machine in range(m):
        end = free[machine] = max(end, free[machine]) + times[machine]
    return chosen


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    in_use = latest = 0
    for job in sequence:
        factory = _place(shop, scratch, in_use, job)
        in_use = max(in_use, factory + 1)
        latest = max(latest, scratch[(factory + 1) * shop.stages - 1])
    return latest


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    in_use = 0
    for job in sequence:
        factory = _place(shop, scratch, in_use, job)
        in_use = max(in_use, factory + 1)
        completions[job] = scratch[(factory + 1) * shop.stages - 1]
    return 0


@tight_kernel
def _fill(shop: Shop, scratch: Ints, sequence: Ints, factories: Ints, starts: Ints) -> None:
    in_use = 0
    for job in sequence:
        factory = _place(shop, scratch, in_use, job)
        in_use = max(in_use, factory + 1)
        for machine in range(shop.stages):
            end = scratch[factory * shop.stages + machine]
            factories[job, machine], starts[job, machine] = factory, end - shop.times[job, machine]


def decode(shop: Shop, sequence: Ints) -> Schedule:
    factories, starts = np.empty_like(shop.times), np.empty_like(shop.times)
    _fill(shop, np.empty(scratch_size(shop), np.int64), sequence, factories, starts)
    return Schedule(factories.ravel(), starts.ravel(), sequence)


def decode_factories(shop: Shop, jobs: Ints, homes: Ints) -> Schedule:
    """Each job in turn goes to its given factory, as early as it can."""
    factories, starts = np.empty_like(shop.times), np.empty_like(shop.times)
    free = np.zeros(shop.stages, np.int64)
    for position, job in enumerate(jobs):
        if position and homes[position] != homes[position - 1]:
            free[:] = 0
        ahead = shop.times[job].cumsum() - shop.times[job]
        factories[job], starts[job] = homes[position], np.maximum.accumulate(free - ahead) + ahead
        free = starts[job] + shop.times[job]
    return Schedule(factories.ravel(), starts.ravel())
