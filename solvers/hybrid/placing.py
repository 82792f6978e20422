"""Two decoders that take one job at a time, so that sequences can share the work on a prefix.

The direct one sends each job through all stages at once, and keeps setups and waiting limits. The
queued one, for plain shops, lets each later stage serve the jobs in the order of their arrival.

A state holds, for each machine, when it is free and its last job (or -1), and then the makespan.
A route holds, for each stage, the latest start and machine there.
"""

import numpy as np

from solvers.engine.compiling import inline_kernel, kernel, tight_kernel
from solvers.engine.run import Run
from solvers.hybrid.line import Line
from solvers.problems.shop import NEVER, Ints

#: An unsigned index saves Numba the test for a negative one.
_at = np.uint64


@tight_kernel
def clear(state: Ints) -> None:
    for cell in range(len(state)):
        state[cell] = -(cell & 1)


@inline_kernel
def _set_up(line: Line, state: Ints, stage: int, machine: int, job: int) -> int:
    """When a machine can be ready for a job."""
    free: int = state[_at(2 * machine)]
    before = state[_at(2 * machine + 1)]
    if len(line.setups) and before >= 0:
        cell = line.first_setup[_at(stage)] + before * line.before_stride + job * line.after_stride
        free += line.setups[_at(cell)]
    return free


@inline_kernel
def plan(line: Line, state: Ints, job: int, route: Ints) -> float:
    """Find the direct decoder's route for a job, and return the waste that it would add.

    Of the machines that can start it equally soon it takes the one that was busy longest.
    """
    first, stages = line.first_machine, len(line.weights)
    arrival = line.release[job]
    for stage in range(stages):
        chosen, begin, least = 0, 0, 4 * NEVER
        for machine in range(first[_at(stage)], first[_at(stage + 1)]):
            start = max(arrival, _set_up(line, state, stage, machine, job))
            cost = 64 * start + (16 * line.thrift + 1) * (start - state[_at(2 * machine)])
            if cost < least:
                chosen, begin, least = machine, start, cost
        route[_at(2 * stage)], route[_at(2 * stage + 1)] = begin, chosen
        arrival = begin + line.times[_at(job), _at(stage)]
    waste = 0.0
    for back in range(stages):
        stage = stages - 1 - back
        start, chosen = route[_at(2 * stage)], route[_at(2 * stage + 1)]
        free = state[_at(2 * chosen)]
        if back and line.max_wait.size:
            span = line.times[_at(job), _at(stage)] + line.max_wait[_at(job), _at(stage)]
            if route[_at(2 * stage + 2)] - span > start:  # delayed, so more machines are in time
                start = route[_at(2 * stage + 2)] - span
                for machine in range(first[_at(stage)], first[_at(stage + 1)]):
                    in_time = _set_up(line, state, stage, machine, job) <= start
                    if in_time & (state[_at(2 * machine)] > free):
                        chosen, free = machine, state[_at(2 * machine)]
                route[_at(2 * stage)], route[_at(2 * stage + 1)] = start, chosen
        waste += line.weights[_at(stage)] * (start - free)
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
def _enqueue(line: Line, state: Ints, job: int, stage: int, arrival: int, log: Ints) -> float:
    """The queued decoder's step: a job takes the machine that is free first.

    The job that it finds there is the next to end at that stage, so it is the next to arrive at
    the following one, and nothing needs sorting. `log`, unless empty, gets each job's route.
    """
    first, waste = line.first_machine, 0.0
    while stage < len(line.weights) and job >= 0:
        chosen, free = 0, NEVER
        for machine in range(first[_at(stage)], first[_at(stage + 1)]):
            sooner = state[_at(2 * machine)] < free
            chosen, free = machine if sooner else chosen, min(free, state[_at(2 * machine)])
        start, displaced = max(arrival, free), state[_at(2 * chosen + 1)]
        end = start + line.times[_at(job), _at(stage)]
        state[_at(2 * chosen)], state[_at(2 * chosen + 1)] = end, job
        waste += line.weights[_at(stage)] * (start - free)
        if len(log):
            log[job, 2 * stage], log[job, 2 * stage + 1] = start, chosen
        stage += 1
        if stage == len(line.weights):
            state[-1] = max(state[-1], end + line.delivery[_at(job)])
        job, arrival = displaced, free
    return waste


@inline_kernel
def add_job(line: Line, state: Ints, job: int, route: Ints, log: Ints) -> float:
    if line.queued:
        return _enqueue(line, state, job, 0, line.release[job], log)
    return place(line, state, job, log[job] if len(log) else route)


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


@kernel
def offer(line: Line, run: Run, sequence: Ints) -> None:
    """Hand a sequence's schedule to the run."""
    jobs, stages = line.times.shape
    state, log = np.empty(2 * line.first_machine[-1] + 1, np.int64), np.empty((jobs, 2 * stages), np.int64)
    machines, starts = np.empty(jobs * stages, np.int64), np.empty(jobs * stages, np.int64)
    clear(state)
    for job in sequence:
        add_job(line, state, job, log[job], log)
    finish(line, state, log)
    for job in range(jobs):
        for stage in range(stages):
            start, operation = log[job, 2 * stage], job * stages + stage
            if line.mirrored:
                start = state[-1] - start - line.times[job, stage]
                operation = job * stages + stages - 1 - stage
            starts[operation] = start
            machines[operation] = log[job, 2 * stage + 1] - line.first_machine[stage]
    run.offer_schedule(machines, starts, state[-1])
