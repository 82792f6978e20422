"""Flow time and tardiness of one job order, with or without buffers: 32 moves at once.

A move changes when all later jobs end, so no tails can shorten its scoring. But each lane takes
one position for the same job, and all lanes then pass the same later jobs together.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inline_kernel, kernel, tight_kernel
from solvers.engine.lanes import (
    Lanes,
    Rows,
    as_int,
    bits,
    full,
    item,
    load32,
    maximum,
    rows,
    store,
    widen,
)
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import copy
from solvers.steps.moves import position_of
from solvers.strong import timed_sequence
from solvers.strong.timed_sequence import LENGTH, TimedSequence, empty_sequence, extend, put_in

LANES = 32
#: For the times and for the sums of a scan: the first pair that cannot overflow is taken.
LANE_TYPES = (np.uint16, np.uint32), (np.uint32, np.int64), (np.int64, np.int64)


class SumScan(NamedTuple):
    timed: TimedSequence
    times: Rows  # [job, machine], as narrow as `fronts`
    due: Rows  # [job], likewise. For flow time they are 0
    weights: Rows  # [job], as wide as `sums`
    single: Rows  # [lane, lane]: all bits set where the two are the same, and else 0
    fronts: Rows  # [machine, lane], and a row of zeros
    sums: Rows  # [lane]
    turns: Ints  # the jobs in the order in which the local search takes them


def open_scan(shop: Shop, run: Run) -> SumScan:
    jobs, m = shop.times.shape
    weights = run.weights if len(run.weights) else np.ones(jobs, np.int64)
    # No job ends later than on a line that moves all jobs on at once, at the longest time's pace.
    horizon = min((jobs + m) * int(shop.times.max()), int(shop.times.sum()))
    narrow, wide = next(
        (times, sums)
        for times, sums in LANE_TYPES
        if horizon <= np.iinfo(times).max and horizon * int(weights.sum()) < np.iinfo(sums).max
    )
    single, fronts = rows((LANES, LANES), narrow), rows((m + 1, LANES), narrow)
    single[:], fronts[:] = -np.eye(LANES, dtype=narrow), 0
    return SumScan(
        timed=empty_sequence(shop, run),
        times=shop.times.astype(narrow),
        due=(run.due if len(run.due) else shop.ready).clip(0, horizon).astype(narrow),
        weights=weights.astype(wide),
        single=single,
        fronts=fronts,
        sums=rows((LANES,), wide),
        turns=np.arange(jobs),
    )


@inline_kernel
def _cost_between(scan: SumScan, first: int, last: int) -> int:
    """Of the jobs from position `first` up to `last`."""
    timed, total = scan.timed, 0
    extend(timed, as_int(0), last)
    for position in range(first, last):
        job, end = timed.order[position], as_int(timed.heads[0, position + 1, -1])
        total += as_int(scan.weights[job]) * max(0, end - as_int(scan.due[job]))
    return total


@inline_kernel
def _pass(scan: SumScan, job: int, only: Lanes | None) -> Lanes:
    """Let a job pass all lanes, or only those in which `only` has its bits set. Returns its cost."""
    fronts, times, m = scan.fronts, scan.times, len(scan.fronts) - 1
    done = load32(fronts, 0)
    for machine in range(m):
        free, time = load32(fronts, machine), item(times, job * m + machine)
        if scan.timed.blocking is None:
            done = maximum(done, free) + time
        else:
            done = maximum(done + time, load32(fronts, machine + 1))
        store(fronts, machine, done if only is None else maximum(done & only, free))
    due, weight = item(scan.due, job), item(scan.weights, job)
    late = maximum(done, due) - due
    return widen(late if only is None else late & only, load32(scan.sums, 0)) * weight


@tight_kernel
def score_batch(scan: SumScan, job: int, first: int, before: int, enough: int) -> None:
    """Fill `sums`: lane k with the job at position `first` + k, where `before` is the cost so far.

    It may stop once all lanes are above `enough`.
    """
    timed, like = scan.timed, load32(scan.fronts, 0)
    length, sums = timed.counts[LENGTH], full(load32(scan.sums, 0), before)
    for machine in range(len(scan.fronts) - 1):
        store(scan.fronts, machine, full(like, timed.heads[0, first, machine]))
    for position in range(first, length + 1):
        if position < first + LANES:
            sums += _pass(scan, job, load32(scan.single, position - first))
        if position < length:
            sums += _pass(scan, item(timed.order, position), None)
        if not bits(sums <= enough):
            break
    store(scan.sums, 0, sums)


@tight_kernel
def _insert_best(scan: SumScan, job: int, enough: int, chance: int) -> int:
    """Put a job at its best position, where the cost is at most `enough`, and return the cost.

    Of equal positions the one next after `chance` is taken.
    """
    length, before, best, rank = scan.timed.counts[LENGTH], as_int(0), 0, NEVER
    for first in range(0, length + 1, LANES):
        before += _cost_between(scan, max(0, first - LANES), first)
        score_batch(scan, job, first, before, enough)
        for position in range(first, min(first + LANES, length + 1)):
            cost = as_int(item(scan.sums, position - first))
            if cost <= enough:
                distance = (position - chance) % (length + 1)
                if cost < enough or distance < rank:
                    best, enough, rank = position, cost, distance
    put_in(scan.timed, best, job)
    return enough


@kernel
def load(scan: SumScan, solution: Ints) -> None:
    timed_sequence.assign(scan.timed, solution)


@kernel
def save(scan: SumScan, solution: Ints) -> None:
    copy(scan.timed.order, solution)


@kernel
def take_out(scan: SumScan, run: Run) -> int:
    return timed_sequence.take_out(scan.timed, run.below(scan.timed.counts[LENGTH]))


@kernel
def put_back(scan: SumScan, run: Run, job: int) -> int:
    positions = scan.timed.counts[LENGTH] + 1
    if not run.spend(positions):
        return NEVER
    highest = min(NEVER, np.iinfo(scan.sums.dtype).max)
    return _insert_best(scan, job, as_int(highest), run.below(positions))


@kernel
def cost_of(scan: SumScan) -> int:
    return _cost_between(scan, as_int(0), scan.timed.counts[LENGTH])


@kernel
def descend(scan: SumScan, run: Run, cost: int) -> int:
    """Move job after job to its best position, until none of them gains."""
    timed, turns = scan.timed, scan.turns
    length, turn, failures = timed.counts[LENGTH], 0, 0
    for position in range(length):
        other = run.below(position + 1)
        turns[position] = turns[other]
        turns[other] = timed.order[position]
    while failures < length and run.spend(length):
        job = timed_sequence.take_out(timed, position_of(timed.order, turns[turn]))
        tried = _insert_best(scan, job, cost, run.below(length))
        failures, cost, turn = 1 if tried < cost else failures + 1, tried, (turn + 1) % length
    return cost


@kernel
def offer(scan: SumScan, run: Run, cost: int) -> int:
    run.offer(scan.timed.order, cost)
    return cost
