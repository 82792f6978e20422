"""Iterated greedy as Ruiz and Stützle (2007) give it, for any sequence problem."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop
from solvers.steps.gauge import measure_gauge
from solvers.steps.insertion import build_by_insertion, copy, insert_best, rebuild, remove
from solvers.steps.priorities import start_order


@kernel
def _local_search(run: Run, sequence: Ints, cost: int) -> int:
    """Move each job, in a random order, to its best position, until a whole pass gains nothing."""
    jobs, before = len(sequence), cost + 1
    while cost < before and not run.stopped:
        before = cost
        for job in run.permutation(jobs):
            position = 0
            while sequence[position] != job:
                position += 1
            remove(sequence, jobs, position)
            cost = insert_best(run, sequence, jobs - 1, job)
            if run.stopped:
                break
    return cost


@kernel
def classic_greedy(shop: Shop, run: Run, removed: int, temperature: float) -> None:
    """`temperature` is in tenths of the gauge's unit."""
    current, candidate = start_order(shop, run), np.empty(shop.jobs, np.int64)
    cost = _local_search(run, current, build_by_insertion(run, current))
    temperature = temperature * measure_gauge(shop, run, current, cost).unit / 10
    while run.next_iteration():
        copy(current, candidate)
        value = _local_search(run, candidate, rebuild(run, candidate, removed))
        if value <= cost or run.random() < np.exp((cost - value) / temperature):
            current, candidate, cost = candidate, current, value
