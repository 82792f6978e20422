"""The sweep of a flow shop with setups or lags, which leave gaps between operations.

A batch is a stretch of the sequence, which keeps sweeps short, or with setups a range of jobs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from solvers.engine.compiling import tight_kernel
from solvers.engine.lanes import (
    Lanes,
    Rows,
    as_int,
    full,
    item,
    load32,
    maximum,
    minimum,
    put,
    rows,
    store,
    where,
)
from solvers.engine.run import Run
from solvers.engine.shop import Ints
from solvers.strong import timed_sequence
from solvers.strong.timed_sequence import (
    LENGTH,
    TimedSequence,
    extend,
    job_at,
    link,
    put_in,
    take_out,
)

LANES = 32


class GapSweeper(NamedTuple):
    ceiling: int  # sequences with a longer makespan are not to be swept
    batch: Ints  # [0]: the one that the lanes hold
    numbers: Rows  # [lane]: where its job stands, counted from 1; 0 for a lane that is not in use
    makespans: Rows  # [number, lane]: with its job moved to there. Row 0 is the least of them
    heads: Rows  # [machine, lane]
    times: Rows  # [machine, lane]
    lags: Rows | None  # [machine, lane], and a last row for the other end
    setups: Rows | None  # [batch, end, other job, machine, lane]: from the other job to the lane's


def open_lanes(timed: TimedSequence, run: Run, kind: DTypeLike, ceiling: int) -> GapSweeper:
    jobs, m = len(timed.order), timed.times.shape[2]
    lags = None if timed.lags is None else rows((m + 1, LANES), kind)
    setups = None
    if timed.setups is not None:
        setups = rows((-(-jobs // LANES), 2, jobs + 1, m, LANES), kind)
        for batch, tables in enumerate(setups):
            own = np.minimum(np.arange(LANES) + batch * LANES, jobs)
            for first in range(0, jobs + 1, 64):
                if run.spend(0):
                    others = slice(first, first + 64)
                    tables[0, others] = timed.setups[others, own].transpose(0, 2, 1)
                    tables[1, others] = timed.setups[own, others].transpose(1, 2, 0)
    numbers, makespans, heads, times = (rows((count, LANES), kind) for count in (1, jobs + 1, m, m))
    times[:] = 0
    if lags is not None:
        lags[:] = 0
    return GapSweeper(
        ceiling, np.zeros(1, np.int64), numbers[0], makespans, heads, times, lags, setups
    )


@tight_kernel
def _copy_to_lane(table: Rows | None, job: int, target: Rows | None, lane: int) -> None:
    if table is not None and target is not None:
        m = table.shape[2]
        for machine in range(m):
            put(target, machine * LANES + lane, item(table, job * m + machine))


@tight_kernel
def _step(
    timed: TimedSequence,
    lanes: GapSweeper,
    batch: int,
    end: int,
    count: int,
    own: Lanes,
    own_before: Lanes,
) -> Lanes:
    """Pass the job that is number `count`, and return the makespans with each lane's job next.

    The masks mark the lane whose own job this is, and the lane whose own job came just before.
    """
    _, size, m = timed.times.shape
    job, after = job_at(timed, end, count), job_at(timed, end, count + 1)
    usual = link(timed.times, end, job_at(timed, end, count - 1), job)
    bridging = link(timed.times, end, job_at(timed, end, count - 2), job)
    entering = ((2 * batch + end) * size + job) * m
    leaving = ((2 * batch + 1 - end) * size + after) * m
    row, tail = (
        (end * size + job) * m,
        ((1 - end) * size + timed.counts[LENGTH] - count + 1) * m - 1,
    )
    zero = done = moved = makespan = full(load32(lanes.heads, 0), 0)
    step, real = 1 - 2 * end, end * (m - 1)
    for machine in range(m):
        bridge = full(zero, item(timed.setups, bridging + step * machine))
        setup = where(own_before, bridge, item(timed.setups, usual + step * machine))
        free = load32(lanes.heads, machine) + where(own, zero, setup)
        done = maximum(done + where(own, zero, item(timed.lags, row + machine)), free)
        done += where(own, zero, item(timed.times, row + machine))
        store(lanes.heads, machine, done)

        free = done + load32(lanes.setups, entering + real)
        moved = maximum(moved + load32(lanes.lags, real + end), free) + load32(lanes.times, real)
        rest = load32(lanes.setups, leaving + real) + item(timed.heads, tail - machine)
        makespan = maximum(makespan, moved + rest)
        real += step
    return makespan


@tight_kernel
def sweep(lanes: GapSweeper, timed: TimedSequence, enough: int) -> None:
    """Fill `makespans` for the jobs that `numbers` names. Row 0 is at most `enough`.

    A job's own place gets no score. With setups, lane k must hold job 32 * batch + k or none.
    """
    (_, size, m), length = timed.times.shape, timed.counts[LENGTH]
    batch, lowest, highest = lanes.batch[0], length, 0
    for lane in range(LANES):
        number = as_int(lanes.numbers[lane])
        if number > 0:
            lowest, highest = min(lowest, number), max(highest, number)
            _copy_to_lane(timed.times, timed.order[number - 1], lanes.times, lane)
            _copy_to_lane(timed.lags, timed.order[number - 1], lanes.lags, lane)
    for end in range(2):
        extend(timed, end, length - lowest if end else highest - 1)

    numbers = load32(lanes.numbers, 0)
    least = full(numbers, enough)
    for end in range(2):
        first, last = (length + 1 - highest, length + 1 - lowest) if end else (lowest, highest)
        counts = where(numbers == 0, length + 1, length + 1 - numbers if end else numbers)
        for machine in range(m):
            head = item(timed.heads, (end * size + first - 1) * m + machine)
            store(lanes.heads, machine, full(least, head))
        # Lane after lane passes its own job, and counts from then on.
        for count in range(first, min(last + 1, length) + 1):
            value = _step(timed, lanes, batch, end, count, counts == count, counts == count - 1)
            number, passed = length + 1 - count if end else count, counts < count
            store(lanes.makespans, number, where(passed, value, load32(lanes.makespans, number)))
            least = minimum(least, where(passed, value, enough))
        for count in range(last + 2, length + 1):
            value = _step(timed, lanes, batch, end, count, None, None)
            store(lanes.makespans, length + 1 - count if end else count, value)
            least = minimum(least, value)
    store(lanes.makespans, 0, where(numbers == 0, enough, least))


@tight_kernel
def count_batches(lanes: GapSweeper, timed: TimedSequence) -> int:
    return -(-as_int(timed.counts[LENGTH] if lanes.setups is None else len(timed.order)) // LANES)


@tight_kernel
def fill_lanes(lanes: GapSweeper, timed: TimedSequence, batch: int, most: int) -> int:
    length, numbers, used = timed.counts[LENGTH], lanes.numbers, 0
    numbers[:], lanes.batch[0] = 0, batch
    if lanes.setups is None:
        batches = count_batches(lanes, timed)
        first = batch * length // batches
        used = min((batch + 1) * length // batches - first, most)
        for lane in range(used):
            numbers[lane] = first + lane + 1
    else:
        for position in range(length):
            if timed.order[position] // LANES == batch and used < most:
                numbers[timed.order[position] % LANES] = position + 1
                used += 1
    return used * (length - 1)  # type: ignore[no-any-return]


@tight_kernel
def make_best_move(lanes: GapSweeper, timed: TimedSequence, makespan: int, chance: int) -> int:
    sweep(lanes, timed, makespan + 1)
    makespans, length, chosen, least = lanes.makespans, timed.counts[LENGTH], -1, makespan + 1
    for turn in range(LANES):
        lane = (chance + turn) % LANES
        if makespans[0, lane] < least:
            chosen, least = lane, as_int(makespans[0, lane])
    if chosen < 0:
        return makespan
    source, target = as_int(lanes.numbers[chosen]) - 1, chance // LANES
    while target == source or makespans[target + 1, chosen] != least:
        target = target + 1 if target + 1 < length else 0
    put_in(timed, target, take_out(timed, source))
    return least


@tight_kernel
def makespan_of(lanes: GapSweeper, timed: TimedSequence) -> int:
    return timed_sequence.makespan_of(timed)


@tight_kernel
def insert_best(lanes: GapSweeper, timed: TimedSequence, job: int) -> int:
    return timed_sequence.insert_best(timed, job)
