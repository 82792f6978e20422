"""Iterated greedy as Ruiz and Stützle (2007) give it, for any flow shop."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop
from solvers.steps.insertion import build_by_insertion, copy, insert_best, longest_first, remove


@kernel
def _local_search(run: Run, sequence: Ints, makespan: int) -> int:
    """Move each job, in a random order, to its best position, until a whole pass gains nothing."""
    jobs, before = len(sequence), makespan + 1
    while makespan < before and not run.stopped:
        before = makespan
        for job in run.permutation(jobs):
            position = 0
            while sequence[position] != job:
                position += 1
            remove(sequence, jobs, position)
            makespan = insert_best(run, sequence, jobs - 1, job)
            if run.stopped:
                break
    return makespan


@kernel
def classic_greedy(shop: Shop, run: Run, removed: int, temperature: float) -> None:
    """`temperature` is in units of the makespan."""
    jobs, removed = shop.jobs, min(removed, shop.jobs)
    current, candidate = longest_first(shop), np.empty(jobs, np.int64)
    makespan = _local_search(run, current, build_by_insertion(run, current))
    while run.next_iteration():
        copy(current, candidate)
        # The jobs taken out wait at the end of the array, the first one first.
        for count in range(removed):
            candidate[-1] = remove(candidate, jobs, run.below(jobs - count))
        value = makespan
        for length in range(jobs - removed, jobs):
            value = insert_best(run, candidate, length, candidate[length])
        value = _local_search(run, candidate, value)
        if value <= makespan or run.random() < np.exp((makespan - value) / temperature):
            current, candidate, makespan = candidate, current, value
