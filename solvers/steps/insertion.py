"""Building and changing a job sequence by insertion, on any flow shop."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop


@tight_kernel
def insert(sequence: Ints, length: int, position: int, job: int) -> None:
    """Put a job into sequence[:length], which grows by one."""
    for place in range(length, position, -1):
        sequence[place] = sequence[place - 1]
    sequence[position] = job


@tight_kernel
def remove(sequence: Ints, length: int, position: int) -> int:
    """Take a job out of sequence[:length], which shrinks by one, and return it."""
    job: int = sequence[position]
    for place in range(position, length - 1):
        sequence[place] = sequence[place + 1]
    return job


@tight_kernel
def copy(source: Ints, target: Ints) -> None:
    """As `target[:] = source`, which takes Numba seconds to compile."""
    for place in range(len(source)):
        target[place] = source[place]


@tight_kernel
def earliest_least(values: Ints) -> int:
    best = 0
    for place in range(1, len(values)):
        if values[place] < values[best]:
            best = place
    return best


@kernel
def insert_best(run: Run, sequence: Ints, length: int, job: int) -> int:
    """Put a job at its earliest best position, or last once the budget is spent."""
    makespans = run.scan(sequence[:length], job)
    position = earliest_least(makespans)
    makespan: int = makespans[position]
    insert(sequence, length, position if makespan < NEVER else length, job)
    return makespan


@kernel
def longest_first(shop: Shop) -> Ints:
    """The jobs by decreasing total time; equal ones keep their order."""
    order, totals = np.empty(shop.jobs, np.int64), np.empty(shop.jobs, np.int64)
    for job in range(shop.jobs):
        totals[job] = 0
        for stage in range(shop.stages):
            totals[job] += shop.times[job, stage]
        position = job
        while position > 0 and totals[order[position - 1]] < totals[job]:
            position -= 1
        insert(order, job, position, job)
    return order


@kernel
def build_by_insertion(run: Run, sequence: Ints) -> int:
    """Reorder the jobs as NEH does, taking them in their present order. Returns the makespan."""
    makespan = NEVER
    for length in range(len(sequence)):
        makespan = insert_best(run, sequence, length, sequence[length])
    return makespan if makespan < NEVER else run.evaluate(sequence)
