"""Swaps and shifts in a job sequence, and the local searches made of them."""

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.native import slide
from solvers.engine.run import Run
from solvers.engine.shop import Ints
from solvers.steps.insertion import earliest_least, insert, remove


@tight_kernel
def swap(sequence: Ints, first: int, second: int) -> None:
    sequence[first], sequence[second] = sequence[second], sequence[first]


@tight_kernel
def shift(sequence: Ints, source: int, target: int) -> None:
    """Move the job at one position so that it stands at another."""
    job, first = sequence[source], min(source, target)
    slide(sequence, first + (source < target), first + (source > target), abs(source - target))
    sequence[target] = job


@tight_kernel
def position_of(sequence: Ints, job: int) -> int:
    position = 0
    while sequence[position] != job:
        position += 1
    return position


@kernel
def score_swap(run: Run, sequence: Ints, first: int, second: int) -> int:
    """The cost that this swap would give."""
    swap(sequence, first, second)
    cost = run.evaluate(sequence)
    swap(sequence, first, second)
    return cost


@kernel
def score_shifts(run: Run, sequence: Ints, source: int) -> Ints:
    """The cost that `shift` would give for each target. The next scan overwrites it."""
    rest = len(sequence) - 1
    job = remove(sequence, rest + 1, source)
    costs = run.scan(sequence[:rest], job)
    insert(sequence, rest, source, job)
    return costs


@kernel
def reinsert_each(run: Run, sequence: Ints, cost: int, jobs: Ints) -> int:
    """Move each of these jobs in turn to its best position if that gains. Returns the cost."""
    for job in jobs:
        if run.stopped:
            break
        source = position_of(sequence, job)
        costs = score_shifts(run, sequence, source)
        target = earliest_least(costs)
        if costs[target] < cost:
            cost = costs[target]
            shift(sequence, source, target)
    return cost


@kernel
def take_best_shift(run: Run, sequence: Ints, cost: int, jobs: Ints) -> int:
    """Try each of these jobs in all positions, and make the one best move if it gains."""
    best_source = best_target = 0
    for job in jobs:
        if run.stopped:
            break
        source = position_of(sequence, job)
        costs = score_shifts(run, sequence, source)
        target = earliest_least(costs)
        if costs[target] < cost:
            cost, best_source, best_target = costs[target], source, target
    shift(sequence, best_source, best_target)
    return cost
