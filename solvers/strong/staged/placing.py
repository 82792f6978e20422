"""Two decoders that take one job at a time, so that sequences can share the work on a prefix.

The direct one sends each job through all stages at once, and keeps setups and waiting limits. The
queued one, for plain shops, lets each later stage serve the jobs in the order of their arrival.

A state holds, for each machine, when it is free and its last job (or -1), and then the makespan.
A route holds a job's start and machine at each stage, and then when each machine is set up for it.
A log, unless it is empty, gets a count and then each operation and its machine as they are placed.
"""

import numpy as np

from solvers.engine.compiling import inline_kernel, tight_kernel
from solvers.engine.shop import NEVER, Ints
from solvers.strong.staged.shop import MACHINE_BITS, StagedShop

#: An unsigned index saves Numba the test for a negative one.
_at = np.uint64
_MACHINE = (1 << MACHINE_BITS) - 1  # a key is a time and a machine: choosing needs no branch


@tight_kernel
def clear(state: Ints) -> None:
    for cell in range(len(state)):
        state[cell] = -(cell & 1)


@inline_kernel
def plan(staged: StagedShop, state: Ints, job: int, route: Ints) -> float:
    """Find the direct decoder's route for a job, and return the waste that it would add.

    The job starts each stage as early as any machine and the waiting limits allow. Of the machines
    that are set up by then it takes the one that was busy longest, which spares the others.
    """
    first, stages = staged.first_machine, len(staged.weights)
    arrival = staged.release[job]
    for stage in range(stages):
        column, soonest = staged.first_setup[_at(stage)] + job * staged.after_stride, NEVER
        for machine in range(first[_at(stage)], first[_at(stage + 1)]):
            set_up, before = state[_at(2 * machine)], state[_at(2 * machine + 1)]
            if staged.has_setups and before >= 0:
                set_up += staged.setups[_at(column + before * staged.before_stride)]
            route[_at(2 * stages + machine)], soonest = set_up, min(soonest, set_up)
        route[_at(2 * stage)] = max(arrival, soonest)
        arrival = route[_at(2 * stage)] + staged.times[_at(job), _at(stage)]
    waste, start = 0.0, 0
    for stage in range(stages - 1, -1, -1):
        if staged.has_waiting_limits and stage + 1 < stages:
            start -= staged.times[_at(job), _at(stage)] + staged.max_wait[_at(job), _at(stage)]
            start = max(start, route[_at(2 * stage)])
        else:
            start = route[_at(2 * stage)]
        base, key = first[_at(stage)], -1
        for machine in range(base, first[_at(stage + 1)]):
            too_late = (start - route[_at(2 * stages + machine)]) >> 63  # all bits set, or none
            key = max(key, state[_at(2 * machine)] << MACHINE_BITS | (machine - base) | too_late)
        route[_at(2 * stage)], route[_at(2 * stage + 1)] = start, base + (key & _MACHINE)
        waste += staged.weights[_at(stage)] * (start - (key >> MACHINE_BITS))
    return waste


@tight_kernel
def place(staged: StagedShop, state: Ints, job: int, route: Ints) -> float:
    """The direct decoder's step. Returns the waste added."""
    waste, end = plan(staged, state, job, route), 0
    for stage in range(len(staged.weights)):
        end, machine = route[2 * stage] + staged.times[job, stage], route[2 * stage + 1]
        state[_at(2 * machine)], state[_at(2 * machine + 1)] = end, job
    state[-1] = max(state[-1], end + staged.delivery[job])
    return waste


@inline_kernel
def _note(staged: StagedShop, log: Ints, job: int, stage: int, machine: int) -> None:
    if len(log):
        log[0] += 2
        log[log[0] - 1], log[log[0]] = job * len(staged.weights) + stage, machine


@inline_kernel
def _enqueue(
    staged: StagedShop, state: Ints, job: int, stage: int, arrival: int, log: Ints
) -> float:
    """The queued decoder's step: a job takes the machine that is free first.

    The job that it finds there is the next to end at that stage, so it is the next to arrive at
    the following one, and nothing needs sorting.
    """
    first, waste = staged.first_machine, 0.0
    while stage < len(staged.weights) and job >= 0:
        base = first[_at(stage)]
        key = state[_at(2 * base)] << MACHINE_BITS
        for machine in range(1, first[_at(stage + 1)] - base):
            key = min(key, state[_at(2 * (base + machine))] << MACHINE_BITS | machine)
        chosen, free = base + (key & _MACHINE), key >> MACHINE_BITS
        start, displaced = max(arrival, free), state[_at(2 * chosen + 1)]
        end = start + staged.times[_at(job), _at(stage)]
        state[_at(2 * chosen)], state[_at(2 * chosen + 1)] = end, job
        waste += staged.weights[_at(stage)] * (start - free)
        _note(staged, log, job, stage, chosen)
        stage += 1
        if stage == len(staged.weights):
            state[-1] = max(state[-1], end + staged.delivery[_at(job)])
        job, arrival = displaced, free
    return waste


@inline_kernel
def add_job(staged: StagedShop, state: Ints, job: int, route: Ints, log: Ints) -> float:
    if staged.queued:
        return _enqueue(staged, state, job, 0, staged.release[job], log)
    waste = place(staged, state, job, route)
    for stage in range(len(staged.weights) if len(log) else 0):
        _note(staged, log, job, stage, route[2 * stage + 1])
    return waste


@tight_kernel
def finish(staged: StagedShop, state: Ints, log: Ints) -> float:
    """Send on the jobs that the queued decoder has left on their machines."""
    waste = 0.0
    for stage in range(len(staged.weights) - 1 if staged.queued else 0):
        while True:
            chosen, free = -1, NEVER
            for machine in range(staged.first_machine[stage], staged.first_machine[stage + 1]):
                if (state[_at(2 * machine + 1)] >= 0) & (state[_at(2 * machine)] < free):
                    chosen, free = machine, state[_at(2 * machine)]
            if chosen < 0:
                break
            job, state[2 * chosen + 1] = state[2 * chosen + 1], -1
            waste += _enqueue(staged, state, job, stage + 1, free, log)
    return waste
