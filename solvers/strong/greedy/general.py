"""Iterated greedy for any sequence problem and objective, on `run.scan` and `run.evaluate` alone.

Without a fast scan every position costs a whole evaluation. So the local search tries all near
positions but only some far ones, and only for jobs that are awake: those beside which something
has changed since they were last tried.
"""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.chance import anneal_accepts
from solvers.steps.gauge import follow_median
from solvers.steps.insertion import build_by_insertion, copy, insert_best, remove
from solvers.steps.moves import position_of, score_shifts, shift, swap
from solvers.steps.priorities import start_order

#: A change wakes the jobs this many positions to each side.
_NEAR = 2
#: The next position tried lies up to this share of the distance further on. The first search is
#: more hasty.
_SPREAD, _FIRST_SPREAD = 0.5, 8.0


@tight_kernel
def _wake(awake: Ints, sequence: Ints, position: int) -> None:
    for place in range(max(position - _NEAR, 0), min(position + _NEAR + 1, len(sequence))):
        awake[sequence[place]] = 1


@tight_kernel
def _move(sequence: Ints, source: int, target: int, swaps: bool) -> None:
    if swaps:
        swap(sequence, source, target)
    else:
        shift(sequence, source, target)


@kernel
def _best_target(
    run: Run, sequence: Ints, source: int, swaps: bool, spread: float
) -> tuple[int, int]:
    """Where to shift or swap a job to, and the cost then."""
    jobs, best, least = len(sequence), source, NEVER
    if run.scan_address:
        costs, offset = score_shifts(run, sequence, source), run.below(jobs)
        for step in range(jobs):  # from a random offset, so that ties go to no one side
            target = step + offset - (jobs if step + offset >= jobs else 0)
            if target != source and costs[target] < least:
                best, least = target, costs[target]
        return best, least
    for side in (-1, 1):
        distance = 1 + swaps  # a swap of neighbours is also a shift
        while distance <= (source if side < 0 else jobs - 1 - source):
            target = source + side * distance
            _move(sequence, source, target, swaps)
            cost = run.evaluate(sequence)
            _move(sequence, target, source, swaps)
            if cost < least:
                best, least = target, cost
            distance += 1 + int(run.random() * spread * distance)
    return best, least


@kernel
def _local_search(run: Run, sequence: Ints, cost: int, awake: Ints, spread: float) -> int:
    """Make each awake job's best shift, or else its best swap, until all jobs sleep."""
    before = NEVER
    while cost < before:
        before = cost
        for job in run.permutation(len(sequence)):
            if not awake[job] or run.stopped:
                continue
            awake[job] = 0
            for kind in range(1 if run.scan_address else 2):
                source = position_of(sequence, job)
                target, tried = _best_target(run, sequence, source, kind == 1, spread)
                if tried <= cost:
                    _move(sequence, source, target, kind == 1)
                if tried < cost:
                    cost = tried
                    _wake(awake, sequence, source)
                    _wake(awake, sequence, target)
                    break
    return cost


@kernel
def _start(shop: Shop, run: Run, awake: Ints) -> tuple[Ints, int]:
    """NEH and a local search.

    Without a fast scan NEH may not end in time, and a user's cost of its partial sequences may
    mislead it. So a hasty search of whole sequences comes first, and is kept if it is better.
    """
    whole = start_order(shop, run)
    cost = run.evaluate(whole)
    if not run.scan_address:
        shuffled = run.permutation(shop.jobs)  # for a cost that the start order does not suit
        tried = run.evaluate(shuffled)
        if tried < cost:
            whole, cost = shuffled, tried
        awake[:] = 1
        cost = _local_search(run, whole, cost, awake, _FIRST_SPREAD)
    built = np.empty(shop.jobs, np.int64)
    copy(whole, built)
    tried = build_by_insertion(run, built)
    if tried < cost:
        whole, cost = built, tried
    awake[:] = 1
    return whole, _local_search(run, whole, cost, awake, _SPREAD)


@kernel
def _rebuild(run: Run, sequence: Ints, count: int, awake: Ints) -> int:
    """Take out some jobs, half the time neighbours, and put each back at its best position."""
    jobs, cost = len(sequence), NEVER
    first, in_a_row = run.below(jobs - count + 1), run.random() < 0.5
    for out in range(count):  # they wait at the end of the array
        position = first if in_a_row else run.below(jobs - out)
        _wake(awake, sequence[: jobs - out], position)
        sequence[-1] = remove(sequence, jobs, position)
    for length in range(jobs - count, jobs):
        job = sequence[length]
        cost = insert_best(run, sequence, length, job)
        _wake(awake, sequence[: length + 1], position_of(sequence, job))
    return cost


@kernel
def general_greedy(shop: Shop, run: Run, removed: int, temperature: float) -> None:
    """It takes out 1 to 2 * `removed` + 1 jobs. `temperature` is in halves of a usual worsening."""
    awake, trial = np.empty(shop.jobs, np.int64), np.empty(shop.jobs, np.int64)
    current, cost = _start(shop, run, awake)
    worsening = 0.0
    while run.next_iteration():
        copy(current, trial)
        count = 1 + run.below(min(2 * removed + 1, shop.jobs))
        tried = _rebuild(run, trial, count, awake)
        if tried == cost:  # most likely the jobs went back to where they were
            awake[:] = 0
        tried = _local_search(run, trial, tried, awake, _SPREAD)
        if tried > cost:
            worsening = follow_median(worsening, float(tried - cost))
        if anneal_accepts(run, float(tried - cost), temperature * worsening / 2):
            current, trial, cost = trial, current, tried
