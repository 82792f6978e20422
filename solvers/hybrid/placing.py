"""Two decoders that take one job at a time, so that sequences can share the work on a prefix.

The direct one sends each job through all stages at once, and keeps setups and waiting limits. The
queued one, for plain shops, lets each later stage serve the jobs in the order of their arrival.

A state holds, for each machine, when it is free and its last job (or -1), and then the makespan.
A route holds a job's start and machine at each stage, and then when each machine is set up for it.
A log, unless it is empty, gets a count and then each operation and its machine as they are placed.
"""

import numpy as np

from solvers.engine.compiling import inline_kernel, tight_kernel
from solvers.hybrid.line import MACHINE_BITS, Line
from solvers.problems.shop import NEVER, Ints

#: An unsigned index saves Numba the test for a negative one.
_at = np.uint64
_MACHINE = (1 << MACHINE_BITS) - 1  # a key is a time and a machine: choosing needs no branch


@tight_kernel
def clear(state: Ints) -> None:
    for cell in range(len(state)):
        state[cell] = -(cell & 1)


@inline_kernel
def plan(line: Line, state: Ints, job: int, route: Ints) -> float:
    """Find the direct decoder's route for a job, and return the waste that it would add.

    The job starts each stage as early as any machine and the waiting limits allow. Of the machines
    that are set up by then it takes the one that was busy longest, which spares the others.
    """
    first, stages = line.first_machine, len(line.weights)
    arrival = line.release[job]
    for stage in range(stages):
        column, soonest = line.first_setup[_at(stage)] + job * line.after_stride, NEVER
        for machine in range(first[_at(stage)], first[_at(stage + 1)]):
            set_up, before = state[_at(2 * machine)], state[_at(2 * machine + 1)]
            if len(line.setups) and before >= 0:
                set_up += line.setups[_at(column + before * line.before_stride)]
            route[_at(2 * stages + machine)], soonest = set_up, min(soonest, set_up)
        route[_at(2 * stage)] = max(arrival, soonest)
        arrival = route[_at(2 * stage)] + line.times[_at(job), _at(stage)]
    waste, start = 0.0, 0
    for stage in range(stages - 1, -1, -1):
        if line.max_wait.size and stage + 1 < stages:
            start -= line.times[_at(job), _at(stage)] + line.max_wait[_at(job), _at(stage)]
            start = max(start, route[_at(2 * stage)])
        else:
            start = route[_at(2 * stage)]
        base, key = first[_at(stage)], -1
        for machine in range(base, first[_at(stage + 1)]):
            too_late = (start - route[_at(2 * stages + machine)]) >> 63  # all bits set, or none
            key = max(key, state[_at(2 * machine)] << MACHINE_BITS | (machine - base) | too_late)
        route[_at(2 * stage)], route[_at(2 * stage + 1)] = start, base + (key & _MACHINE)
        waste += line.weights[_at(stage)] * (start - (key >> MACHINE_BITS))
    return waste


@tight_kernel
def place(line: Line, state: Ints, job: int, route: Ints) -> float:
    """The direct decoder's step. Returns the waste added."""
    waste, end = plan(line, state, job, route), 0
    for stage in range(len(line.weights)):
        end, machine = route[2 * stage] + line.times[job, stage], route[2 * stage + 1]
        state[_at(2 * machine)], state[_at(2 * machine + 1)] = end, job
    state[-1] = max(state[-1], end + line.delivery[job])
    return waste


@inline_kernel
def _note(line: Line, log: Ints, job: int, stage: int, machine: int) -> None:
    if len(log):
        log[0] += 2
        log[log[0] - 1], log[log[0]] = job * len(line.weights) + stage, machine


@inline_kernel
def _enqueue(line: Line, state: Ints, job: int, stage: int, arrival: int, log: Ints) -> float:
    """The queued decoder's step: a job takes the machine that is free first.

    The job that it finds there is the next to end at that stage, so it is the next to arrive at
    the following one, and nothing needs sorting.
    """
    first, waste = line.first_machine, 0.0
    while stage < len(line.weights) and job >= 0:
        base = first[_at(stage)]
        key = state[_at(2 * base)] << MACHINE_BITS
        for machine in range(1, first[_at(stage + 1)] - base):
            key = min(key, state[_at(2 * (base + machine))] << MACHINE_BITS | machine)
        chosen, free = base + (key & _MACHINE), key >> MACHINE_BITS
        start, displaced = max(arrival, free), state[_at(2 * chosen + 1)]
        end = start + line.times[_at(job), _at(stage)]
        state[_at(2 * chosen)], state[_at(2 * chosen + 1)] = end, job
        waste += line.weights[_at(stage)] * (start - free)
        _note(line, log, job, stage, chosen)
        stage += 1
        if stage == len(line.weights):
            state[-1] = max(state[-1], end + line.delivery[_at(job)])
        job, arrival = displaced, free
    return waste


@inline_kernel
def add_job(line: Line, state: Ints, job: int, route: Ints, log: Ints) -> float:
    if line.queued:
        return _enqueue(line, state, job, 0, line.release[job], log)
    waste = place(line, state, job, route)
    for stage in range(len(line.weights) if len(log) else 0):
        _note(line, log, job, stage, route[2 * stage + 1])
    return waste


@tight_kernel
def finish(line: Line, state: Ints, log: Ints) -> float:
    """Send on the jobs that the queued decoder has left on their machines."""
    waste = 0.0
    for stage in range(len(line.weights) - 1 if line.queued else 0):
        while True:
            chosen, free = -1, NEVER
            for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
                if (state[_at(2 * machine + 1)] >= 0) & (state[_at(2 * machine)] < free):
                    chosen, free = machine, state[_at(2 * machine)]
            if chosen < 0:
                break
            job, state[2 * chosen + 1] = state[2 * chosen + 1], -1
            waste += _enqueue(line, state, job, stage + 1, free, log)
    return waste
