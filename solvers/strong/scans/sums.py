"""Flow time and tardiness of one job order, with or without buffers: 32 positions at once.

An insertion changes when all later jobs end, so no tails can shorten its scoring. Each lane puts
the same job at another position, and then passes the jobs after it. Neighbouring lanes thus pass
neighbouring jobs, which the tables hold side by side. No job ends earlier for an insertion, so the
lanes add up only the extra cost, and stop when that has become too high in all of them.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inner_kernel, kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.lanes import (
    Lanes,
    Rows,
    as_int,
    bits,
    item,
    lane_numbers,
    least_of,
    load32,
    load32_from,
    lowest_bit,
    maximum,
    minimum,
    put,
    rows,
    store,
    where,
    widen,
)
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import copy, insert, remove
from solvers.strong.weights import job_weights

LANES = 32
#: For the times and for the costs of a scan: the first pair that cannot overflow is taken.
LANE_TYPES = (np.uint16, np.uint32), (np.uint32, np.int64), (np.int64, np.int64)
#: The cells of SumScan.counts.
LENGTH, _VALID = range(2)
#: The rows of SumScan.charges.
_WEIGHT, _COST, _URGENCY = range(3)
#: After each so many jobs the lanes look at the least that the others will add.
_LOOK = 4
_CHANCES = 2**30


class SumScan(NamedTuple):
    """Tables by position go on beyond the sequence, with jobs that weigh nothing."""

    job_times: Rows  # [job, machine], and then its due date. For flow time that is 0
    job_weights: Rows
    blocking: bool | None  # as in a TimedSequence
    highest: int  # above every cost
    order: Ints
    counts: Ints  # the length, and up to which position the tables are valid
    tabled: Ints  # [position]: the job whose numbers are in `times`
    times: Rows  # [machine, position], and then the due dates
    heads: Rows  # [machine, position]: when the job before that position leaves. Then zeros
    charges: Rows  # [weight, cost or the weight of the late jobs from there on, position]
    fronts: Rows  # [machine, lane], and a row of zeros


def open_scan(shop: Shop, run: Run) -> SumScan:
    jobs, m = shop.times.shape
    weights = job_weights(shop, run)
    # No job ends later than on a line that moves all jobs on at once, at the longest time's pace.
    horizon = min((jobs + m) * int(shop.times.max()), int(shop.times.sum()))
    highest = max(1, horizon) * int(weights.sum()) + 1
    narrow, wide = next(
        (times, costs)
        for times, costs in LANE_TYPES
        if horizon <= np.iinfo(times).max and 2 * highest <= np.iinfo(costs).max
    )
    due, room = (run.due if len(run.due) else shop.ready), (jobs // LANES + 3) * LANES
    times, heads, fronts = (rows((m + 1, size), narrow) for size in (room, room, LANES))
    charges = rows((3, room), wide)
    times[:] = heads[:] = fronts[:] = charges[:] = 0
    return SumScan(
        job_times=np.ascontiguousarray(np.c_[shop.times, due.clip(0, horizon)], narrow),
        job_weights=weights.astype(wide),
        blocking=Feature.BLOCKING in run.instance.features or None,
        highest=highest,
        order=np.zeros(jobs, np.int64),
        counts=np.zeros(2, np.int64),
        tabled=np.full(jobs, -1),
        times=times,
        heads=heads,
        charges=charges,
        fronts=fronts,
    )


@inner_kernel
def _refresh(scan: SumScan) -> int:
    """Bring the tables up to date, and return the cost."""
    m, room, length = len(scan.heads) - 1, scan.heads.shape[1], scan.counts[LENGTH]
    heads, charges = scan.heads, scan.charges
    for position in range(scan.counts[_VALID], length):
        job, done = item(scan.order, position), as_int(item(heads, position))
        if item(scan.tabled, position) != job:
            put(scan.tabled, position, job)
            for row in range(m + 1):
                put(scan.times, row * room + position, item(scan.job_times, job * (m + 1) + row))
        for machine in range(m):
            cell, time = machine * room + position, item(scan.job_times, job * (m + 1) + machine)
            if scan.blocking is None:
                done = max(done, as_int(item(heads, cell))) + as_int(time)
            else:
                done = max(done + as_int(time), as_int(item(heads, cell + room)))
            put(heads, cell + 1, done)
        due, weight = item(scan.job_times, job * (m + 1) + m), item(scan.job_weights, job)
        put(charges, _WEIGHT * room + position, weight)
        put(charges, _COST * room + position, as_int(weight) * max(0, done - as_int(due)))
    scan.counts[_VALID], total, urgency = length, 0, 0
    for position in range(length - 1, -1, -1):
        cost = as_int(item(charges, _COST * room + position))
        total += cost
        urgency += as_int(item(charges, _WEIGHT * room + position)) * (cost > 0)
        put(charges, _URGENCY * room + position, urgency)
    return total


@inner_kernel
def _leaves(scan: SumScan, done: Lanes, free: Lanes, next_free: Lanes, time: Lanes) -> Lanes:
    """When a job leaves a machine, given when it left the one before."""
    return maximum(done, free) + time if scan.blocking is None else maximum(done + time, next_free)


@inner_kernel
def _enter(scan: SumScan, job: int, first: int) -> Lanes:
    """Put the job at position `first` + k in lane k. Returns what it costs there itself."""
    m, room, heads = len(scan.heads) - 1, scan.heads.shape[1], scan.heads
    done = load32_from(heads, first)
    for machine in range(m):
        cell, time = machine * room + first, item(scan.job_times, job * (m + 1) + machine)
        done = _leaves(scan, done, load32_from(heads, cell), load32_from(heads, cell + room), time)
        store(scan.fronts, machine, done)
    due = item(scan.job_times, job * (m + 1) + m)
    return widen(maximum(done, due) - due, load32(scan.charges, 0)) * item(scan.job_weights, job)


@inner_kernel
def _dearer(scan: SumScan, first: int, ends: Lanes) -> Lanes:
    """How much more the jobs from this position on cost if they end at these times."""
    m, room = len(scan.heads) - 1, scan.heads.shape[1]
    due, weight = load32_from(scan.times, m * room + first), load32_from(scan.charges, first)
    cost = widen(maximum(ends, due) - due, weight) * weight
    return cost - load32_from(scan.charges, _COST * room + first)


@inner_kernel
def _pass_two(scan: SumScan, first: int) -> Lanes:
    """Lane k passes the job at position `first` + k and, a machine behind it, the next job.

    Returns how much more they cost now.
    """
    m, room, fronts, times = len(scan.heads) - 1, scan.heads.shape[1], scan.fronts, scan.times
    free = load32(fronts, 0)
    behind = ahead = _leaves(scan, free, free, load32(fronts, 1), load32_from(times, first))
    for machine in range(m - 1):
        cell, left = machine * room + first, ahead
        free, next_free = load32(fronts, machine + 1), load32(fronts, machine + 2)
        ahead = _leaves(scan, ahead, free, next_free, load32_from(times, cell + room))
        behind = _leaves(scan, behind, left, ahead, load32_from(times, cell + 1))
        store(fronts, machine, behind)
    behind = maximum(behind, ahead) + load32_from(times, (m - 1) * room + first + 1)
    store(fronts, m - 1, behind)
    return _dearer(scan, first, ahead) + _dearer(scan, first + 1, behind)


@inner_kernel
def _still_to_come(scan: SumScan, first: int) -> Lanes:
    """Each later job that is late already will be later by at least the front's least delay."""
    m, room = len(scan.heads) - 1, scan.heads.shape[1]
    delay = load32(scan.fronts, 0) - load32_from(scan.heads, first)
    for machine in range(1, m):
        head = load32_from(scan.heads, machine * room + first)
        delay = minimum(delay, load32(scan.fronts, machine) - head)
    urgency = load32_from(scan.charges, _URGENCY * room + first)
    return widen(delay, urgency) * urgency


@inner_kernel
def extra_costs(scan: SumScan, job: int, first: int, known: int, enough: int) -> Lanes:
    """Of the job at position `first` + k, in lane k. If all are above `enough`, they are bounds."""
    length, extra = scan.counts[LENGTH], _enter(scan, job, first)
    numbers = lane_numbers(extra)
    idle = (numbers > length - first) | (numbers == min(max(known - first, -1), LANES))
    extra = where(idle, scan.highest, extra)
    for position in range(first, length, 2):
        if (position - first) % _LOOK == 0:
            bound = extra + _still_to_come(scan, position)
            if not bits(bound <= enough):
                return bound
        extra += _pass_two(scan, position)
    return extra


@tight_kernel
def insert_best(scan: SumScan, job: int, known: int, cost: int, chance: int) -> int:
    """Put a job at its best position, and return the cost. `chance`, below _CHANCES, breaks ties.

    At position `known` the cost is `cost`. If there is no such position, `known` is -1.
    """
    length, without = scan.counts[LENGTH], _refresh(scan)
    best, least, batches = known, cost - without, length // LANES + 1
    first, start = chance * batches // _CHANCES * LANES, chance % LANES
    for _ in range(batches):
        first = first + LANES if first + LANES <= length else 0
        extra = extra_costs(scan, job, first, known, least)
        lowest = as_int(least_of(extra))
        if lowest <= least:
            tied = bits(extra == lowest)
            best, least = first + lowest_bit(tied >> start << start or tied), lowest
    insert(scan.order, length, best, job)
    scan.counts[LENGTH], scan.counts[_VALID] = length + 1, best
    return without + least


@tight_kernel
def remove_at(scan: SumScan, position: int) -> int:
    length = scan.counts[LENGTH]
    scan.counts[LENGTH], scan.counts[_VALID] = length - 1, min(scan.counts[_VALID], position)
    for row in range(len(scan.charges)):
        scan.charges[row, length - 1] = 0
    return remove(scan.order, length, position)


@kernel
def load(scan: SumScan, solution: Ints) -> None:
    for position, job in enumerate(solution):
        if scan.order[position] != job:
            scan.order[position], scan.counts[_VALID] = job, min(scan.counts[_VALID], position)
    scan.counts[LENGTH] = len(solution)


@kernel
def save(scan: SumScan, solution: Ints) -> None:
    copy(scan.order, solution)


@kernel
def take_out(scan: SumScan, run: Run) -> int:
    return remove_at(scan, run.below(scan.counts[LENGTH]))


@kernel
def put_back(scan: SumScan, run: Run, job: int) -> int:
    if not run.spend(scan.counts[LENGTH] + 1):
        return NEVER
    return insert_best(scan, job, as_int(-1), scan.highest - 1, run.below(_CHANCES))


@kernel
def cost_of(scan: SumScan) -> int:
    return _refresh(scan)


@kernel
def descend(scan: SumScan, run: Run, cost: int) -> int:
    """Move job after job to its best position, until as many as there are have gained nothing."""
    length, failures = scan.counts[LENGTH], 0
    position = run.below(length)
    while length > 1 and failures < length and run.spend(length - 1):
        tried = insert_best(scan, remove_at(scan, position), position, cost, run.below(_CHANCES))
        failures = 0 if tried < cost else failures + 1
        cost, position = tried, (position or length) - 1
    return cost


@kernel
def offer(scan: SumScan, run: Run, cost: int) -> int:
    run.offer(scan.order, cost)
    return cost
