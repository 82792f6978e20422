"""The hybrid flow shop: one job at a time, at each stage on the machine where it can start first.

Ties go to the lowest machine. A job only ever follows the others on its machines, so its earlier
stages can always be delayed to keep a waiting limit.

This is not the "earliest available machine" of the paper behind `ica`. The start counts the setup
and the job's arrival, so the machine that is free first need not be the one chosen.
"""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop


def scratch_size(shop: Shop) -> int:
    return 2 * shop.stages * (1 + min(int(shop.machines.max()), shop.jobs))


@tight_kernel
def _split(shop: Shop, scratch: Ints) -> int:
    """Empty the machines, and return how many places a stage has in the scratch.

    The scratch holds the latest job's start and machine at each stage, and then for each machine
    when it is free and its last job.
    """
    scratch[0::2] = 0
    scratch[1::2] = -1
    return len(scratch) // (2 * shop.stages) - 1


@tight_kernel
def _place(shop: Shop, scratch: Ints, width: int, job: int) -> int:
    stages, times = shop.stages, shop.times[job]
    arrival = shop.ready[job]
    for stage in range(stages):
        state = scratch[2 * (stages + stage * width) :]
        chosen, earliest = 0, NEVER
        for machine in range(min(shop.machines[stage], width)):
            start, before = state[2 * machine], state[2 * machine + 1]
            if shop.setups.size and before >= 0:
                start += shop.setups[stage, before, job]
            start = max(start, arrival)
            if start < earliest:
                chosen, earliest = machine, start
        scratch[2 * stage], scratch[2 * stage + 1] = earliest, chosen
        arrival = earliest + times[stage]
    for stage in range(stages - 1, -1, -1):
        if shop.max_wait.size and stage + 1 < stages:
            latest_wait = scratch[2 * stage + 2] - shop.max_wait[job, stage]
            scratch[2 * stage] = max(scratch[2 * stage], latest_wait - times[stage])
        place = 2 * (stages + stage * width + scratch[2 * stage + 1])
        scratch[place], scratch[place + 1] = scratch[2 * stage] + times[stage], job
    return int(arrival)


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    width, end = _split(shop, scratch), 0
    for job in sequence:
        end = max(end, _place(shop, scratch, width, job))
    return end


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    width = _split(shop, scratch)
    for job in sequence:
        completions[job] = _place(shop, scratch, width, job)
    return 0


@tight_kernel
def _fill(shop: Shop, scratch: Ints, sequence: Ints, machines: Ints, starts: Ints) -> None:
    width = _split(shop, scratch)
    for job in sequence:
        _place(shop, scratch, width, job)
        for stage in range(shop.stages):
            starts[job, stage], machines[job, stage] = scratch[2 * stage], scratch[2 * stage + 1]


def decode(shop: Shop, sequence: Ints) -> Schedule:
    machines, starts = np.empty_like(shop.times), np.empty_like(shop.times)
    _fill(shop, np.empty(scratch_size(shop), np.int64), sequence, machines, starts)
    return Schedule(machines.ravel(), starts.ravel(), sequence)
