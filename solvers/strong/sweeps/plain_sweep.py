"""The sweep of a flow shop without setups or lags, with or without buffers.

From each end, the lanes take a stretch of jobs and move them away from that end. A batch pairs a
stretch that has far to go with one of the other end's that has not. Stretches start at multiples of
32 from their own end, so only the shortest one leaves lanes empty.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from solvers.engine.compiling import inner_kernel, pasted_kernel, tight_kernel
from solvers.engine.lanes import (
    Lanes,
    Rows,
    as_int,
    bits,
    columns,
    full,
    item,
    lane_count,
    lane_numbers,
    least_of,
    load16,
    load32,
    load_like,
    lowest_bit,
    maximum,
    minimum,
    put,
    rows,
    store,
    where,
)
from solvers.engine.shop import Ints
from solvers.strong.sweeps import narrow_sequence
from solvers.strong.sweeps.narrow_sequence import BLOCK, NarrowSequence, extend, follow, narrow_copy
from solvers.strong.timed_sequence import LENGTH, TimedSequence, put_in, take_out

LANES, HALF = 32, 16
#: No literals, for each of which Numba would compile the callee anew.
_EARLY, _LATE = np.bool_(True), np.bool_(False)
#: Of an end's stretch: the number of the job in lane 0, and how many lanes are in use.
FIRST, USED = 0, 1


class PlainSweeper(NamedTuple):
    ceiling: int  # sequences with a longer makespan are not to be swept
    narrow: NarrowSequence
    stretches: Ints  # [end, FIRST or USED]
    others: Rows  # [lane, lane]: 0 where the two are the same, and else all bits set
    heads: Rows  # [machine, lane], and a row of zeros
    times: Rows  # [machine, lane]
    makespans: Rows  # [end, number, lane]: with its job moved to there. Row 0 is the least of them


def open_lanes(timed: TimedSequence, kind: DTypeLike, ceiling: int) -> PlainSweeper:
    narrow = narrow_copy(timed, kind, ceiling, LANES)
    _, size, width = narrow.times.shape
    others, heads, times = (rows((n, LANES), kind) for n in (LANES, narrow.machines + 1, width))
    others[:], heads[:] = np.eye(LANES, dtype=kind) - 1, 0
    stretches, makespans = np.zeros((2, 2), np.int64), rows((2, size, LANES), kind)
    return PlainSweeper(ceiling, narrow, stretches, others, heads, times, makespans)


@pasted_kernel
def _movable(timed: TimedSequence) -> int:
    """The last job but one can only swap with the last, which the other end tries."""
    return max(as_int(item(timed.counts, LENGTH)) - 2, 1)


@tight_kernel
def count_batches(lanes: PlainSweeper, timed: TimedSequence) -> int:
    return -(-_movable(timed) // LANES)


@tight_kernel
def fill_lanes(lanes: PlainSweeper, timed: TimedSequence, batch: int, most: int) -> int:
    length, movable, moves = as_int(item(timed.counts, LENGTH)), _movable(timed), 0
    for end in range(2):
        before = LANES * ((movable - 1) // LANES - batch if end else batch)
        used = min(LANES, movable - before, most)
        put(lanes.stretches, 2 * end + FIRST, before + 1)
        put(lanes.stretches, 2 * end + USED, used)
        moves += used * (length - before) - used * (used + 1) // 2
        most -= used
    return moves


@pasted_kernel
def _set_up(lanes: PlainSweeper, end: int, half: int, first: int) -> None:
    """Give sixteen lanes the jobs from number `first` on. All but its own lane pass that job."""
    narrow = lanes.narrow
    (_, size, width), m = narrow.heads.shape, narrow.machines
    for block in range(width // BLOCK):
        row = 2 * BLOCK * block + half
        for column in columns(
            narrow.times, narrow.starts, end * narrow.starts.shape[1] + first, block
        ):
            store(lanes.times, row, column)
            row += 2
    head, others = (end * size + first) * width + end * (width - m), load16(lanes.others, 0)
    for machine in range(m):
        free = maximum(
            others & item(narrow.heads, head + machine), item(narrow.heads, head - width + machine)
        )
        store(lanes.heads, 2 * machine + half, free)


@inner_kernel
def _pass_jobs(
    lanes: PlainSweeper,
    blocking: bool | None,
    end: int,
    start: int,
    stop: int,
    zero: Lanes,
    early: np.bool_,
) -> None:
    """Pass the jobs from number `start` up to `stop`, and score the lanes' jobs behind each.

    As many lanes work as `zero` has. It is `early` if some have yet to pass their own job.
    """
    narrow, heads, stride = lanes.narrow, lanes.heads, LANES // lane_count(zero)
    (_, size, width), m, first = (
        narrow.heads.shape,
        narrow.machines,
        item(lanes.stretches, 2 * end + FIRST),
    )
    padding, scores = end * (width - m), end * lanes.makespans.shape[1]
    tails = ((1 - end) * size + item(narrow.counts, LENGTH) + 1) * width - 1 - padding
    least = load_like(lanes.makespans, scores * stride, zero)
    for count in range(start, stop):
        job = item(narrow.starts, end * narrow.starts.shape[1] + count) * BLOCK + padding
        tail = tails - count * width
        others = load_like(lanes.others, min(count - first, LANES - 1) * stride, zero)
        done = zero if blocking is None else load_like(heads, 0, zero)
        moved = makespan = rest = zero
        for machine in range(m):
            row, time = machine * stride, full(zero, item(narrow.times, job + machine))
            free = load_like(heads, row, zero)
            own_time = load_like(lanes.times, padding * stride + row, zero)
            if blocking is None:
                done = maximum(done, free) + (time & others if early else time)
                store(heads, row, done)
                moved = maximum(moved, done) + own_time
                makespan = maximum(makespan, moved + item(narrow.heads, tail - machine))
            else:  # the lane's job leaves the machine before this one when it can start here
                done = maximum(done + time, load_like(heads, row + stride, zero))
                store(heads, row, maximum(done & others, free) if early else done)
                moved = maximum(moved, done)
                makespan = maximum(makespan, moved + rest)
                moved, rest = moved + own_time, full(zero, item(narrow.heads, tail - machine))
        if blocking is not None:
            makespan = maximum(makespan, moved + rest)
        store(lanes.makespans, (scores + count) * stride, makespan)
        if early:
            makespan = where(lane_numbers(zero) < count - first, makespan, least)
        least = minimum(least, makespan)
    store(lanes.makespans, scores * stride, least)


@pasted_kernel
def sweep(lanes: PlainSweeper, timed: TimedSequence, enough: int) -> None:
    """Fill `makespans` for the places beyond each lane's job. Row 0 is at most `enough`."""
    stretches, blocking, length = lanes.stretches, timed.blocking, item(timed.counts, LENGTH)
    follow(lanes.narrow, timed)
    for end in range(2):  # its own lanes start from its heads, and the other end's finish on them
        last = item(stretches, 2 * end + FIRST) + item(stretches, 2 * end + USED) - 1
        extend(lanes.narrow, end, max(last, length - item(stretches, 2 * (1 - end) + FIRST) - 1))
    some, every = full(load16(lanes.heads, 0), 0), full(load32(lanes.heads, 0), 0)
    for end in range(2):
        first, used = item(stretches, 2 * end + FIRST), item(stretches, 2 * end + USED)
        scores, stop = end * lanes.makespans.shape[1], length + 1 if used else first + 1
        store(lanes.makespans, scores, every + enough)
        for half in range(-(-used // HALF)):
            _set_up(lanes, end, half, first + half * HALF)
        # The second sixteen lanes join only when they have something to score.
        joined = first + HALF + 1 if used > HALF else stop
        passed = max(first + used, joined)
        _pass_jobs(lanes, blocking, end, first + 1, joined, some, _EARLY)
        _pass_jobs(lanes, blocking, end, joined, passed, every, _EARLY)
        _pass_jobs(lanes, blocking, end, passed, stop, every, _LATE)
        least = load32(lanes.makespans, scores)
        store(lanes.makespans, scores, where(lane_numbers(least) < used, least, enough))


@tight_kernel
def make_best_move(lanes: PlainSweeper, timed: TimedSequence, makespan: int, chance: int) -> int:
    sweep(lanes, timed, makespan + 1)
    makespans, size, length = lanes.makespans, lanes.makespans.shape[1], item(timed.counts, LENGTH)
    front, back = load32(makespans, 0), load32(makespans, size)
    least = as_int(least_of(minimum(front, back)))
    if least > makespan:
        return makespan
    # The first lane from a random one on, then the first position from a random one on.
    tied = bits(front == least) | bits(back == least) << LANES
    start = chance % (2 * LANES)
    chosen = lowest_bit((tied >> start << start) or tied)
    end, lane = chosen // LANES, chosen % LANES
    source = item(lanes.stretches, 2 * end + FIRST) + lane
    target = max(chance // LANES, source) + 1
    while item(makespans, (end * size + target) * LANES + lane) != least:
        target = (target if target < length else source) + 1
    job = take_out(timed, length - source if end else source - 1)
    put_in(timed, length - target if end else target - 1, job)
    return least


@tight_kernel
def makespan_of(lanes: PlainSweeper, timed: TimedSequence) -> int:
    return narrow_sequence.makespan_of(lanes.narrow, timed)


@tight_kernel
def insert_best(lanes: PlainSweeper, timed: TimedSequence, job: int) -> int:
    return narrow_sequence.insert_best(lanes.narrow, timed, job)
