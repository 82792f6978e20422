"""A copy of a TimedSequence without setups or lags, in narrow numbers, with machines as lanes.

A job ends on a machine at the latest of: when an earlier machine is free, plus the job's times
from there. So a row of heads is a running maximum, which needs no loop over single machines.

Machines of no length fill the rows up to whole vectors. They come last, so first at end 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from solvers.engine.compiling import inner_kernel, pasted_kernel
from solvers.engine.lanes import (
    Rows,
    as_int,
    bits,
    full,
    full_of_last,
    item,
    load8,
    maximum,
    put,
    reverse,
    rows,
    running_maximum,
    slide,
    store,
)
from solvers.engine.shop import NEVER, Ints
from solvers.strong import timed_sequence
from solvers.strong.timed_sequence import LENGTH, TimedSequence, put_in

#: Machines in a vector. Where a row of a table starts is counted in such blocks.
BLOCK = 8


class NarrowSequence(NamedTuple):
    ceiling: int  # heads are computed up to the first row that ends later than this
    machines: int
    blocking: bool | None
    times: Rows  # [end, job, machine]
    later: Rows  # [end, job, machine]: the sum of its times after that machine
    heads: Rows  # [end, number of jobs, machine], and a spare last row
    starts: Ints  # [end, number]: of that job's row in `times`. There is room to read on
    counts: Ints  # as in a TimedSequence


def narrow_copy(timed: TimedSequence, kind: DTypeLike, ceiling: int, room: int) -> NarrowSequence:
    """Still without jobs. `kind` must hold `ceiling` and what one more job adds to it."""
    _, size, m = timed.times.shape
    width = -(-m // BLOCK) * BLOCK
    times, later, heads = (rows((2, count, width), kind) for count in (size, size, size + 1))
    times[:] = heads[:] = 0
    times[0, :, :m], times[1, :, -m:] = timed.times
    later[:] = times.sum(axis=2, keepdims=True) - times.cumsum(axis=2)
    starts, counts = np.zeros((2, size + room), np.int64), np.zeros(3, np.int64)
    return NarrowSequence(ceiling, m, timed.blocking, times, later, heads, starts, counts)


@inner_kernel
def follow(narrow: NarrowSequence, timed: TimedSequence) -> None:
    """Take over its jobs, and keep the heads of what it shares at either end."""
    (_, size, width), length = narrow.times.shape, item(timed.counts, LENGTH)
    for end in range(2):
        kept, row = min(item(narrow.counts, end), length), end * narrow.starts.shape[1] + 1
        for place in range(length):
            job = item(timed.order, length - 1 - place if end else place)
            start = (end * size + job) * (width // BLOCK)
            kept = min(kept, length if item(narrow.starts, row + place) == start else place)
            put(narrow.starts, row + place, start)
        put(narrow.counts, end, kept)
    put(narrow.counts, LENGTH, length)


@inner_kernel
def _append(narrow: NarrowSequence, before: int, own: int, target: int) -> None:
    """Write the heads of the job whose times start at `own`, when it follows the row `before`."""
    heads, blocks = narrow.heads, narrow.heads.shape[2] // BLOCK
    latest = zero = full(load8(heads, 0), 0)
    if narrow.blocking is not None:
        latest = full(zero, item(heads, before * BLOCK) + item(narrow.later, own * BLOCK))
        latest += item(narrow.times, own * BLOCK)
    for block in range(blocks):
        free, later = load8(heads, before + block), load8(narrow.later, own + block)
        if narrow.blocking is None:
            ends = free + (load8(narrow.times, own + block) + later)
        else:  # it leaves a machine no sooner than the next one is free
            following = load8(heads, before + block + 1) if block + 1 < blocks else zero
            ends = slide(free, following) + later
        ends = maximum(running_maximum(ends), latest)
        store(heads, target + block, ends - later)
        latest = full_of_last(ends)


@inner_kernel
def extend(narrow: NarrowSequence, end: int, count: int) -> None:
    """Bring an end's heads up to date as far as this many jobs, or the ceiling."""
    (_, size, width), number = narrow.heads.shape, item(narrow.counts, end)
    blocks, jobs = width // BLOCK, end * narrow.starts.shape[1]
    row = (end * size + number) * blocks
    while number < count and item(narrow.heads, (row + blocks) * BLOCK - 1) <= narrow.ceiling:
        number += 1
        _append(narrow, row, item(narrow.starts, jobs + number), row + blocks)
        row += blocks
    put(narrow.counts, end, number)


@pasted_kernel
def _latest_head(narrow: NarrowSequence) -> int:
    """With end 0 extended over all jobs: the makespan, unless it is above the ceiling."""
    return as_int(item(narrow.heads, (item(narrow.counts, 0) + 1) * narrow.heads.shape[2] - 1))


@pasted_kernel
def _best_place(narrow: NarrowSequence, job: int) -> tuple[int, int]:
    """The position that `timed_sequence.insert_best` chooses, and the makespan with the job there.

    Both ends must be extended over all jobs.
    """
    (_, size, width), heads, length = narrow.heads.shape, narrow.heads, item(narrow.counts, LENGTH)
    blocks, spare = width // BLOCK, size - 1
    best, least, least_delay = 0, NEVER, NEVER
    for position in range(length + 1):
        _append(narrow, position * blocks, job * blocks, spare * blocks)
        tail, paths = (size + length - position + 1) * blocks - 1, full(load8(heads, 0), 0)
        for block in range(blocks):
            path = load8(heads, spare * blocks + block) + reverse(load8(heads, tail - block))
            paths = maximum(paths, path)
        if position and bits(paths > least):
            continue
        makespan = delay = 0  # few positions get this far
        for machine in range(narrow.machines):
            done = as_int(item(heads, spare * width + machine))
            makespan = max(makespan, done + as_int(item(heads, (tail + 1) * BLOCK - 1 - machine)))
            delay += done - as_int(item(heads, position * width + machine))
        if makespan < least or (makespan == least and delay < least_delay):
            best, least, least_delay = position, makespan, delay
    return best, least


@pasted_kernel
def makespan_of(narrow: NarrowSequence, timed: TimedSequence) -> int:
    """Above the ceiling it is left to `timed`, whose numbers are wide enough."""
    follow(narrow, timed)
    extend(narrow, as_int(0), timed.counts[LENGTH])
    makespan = _latest_head(narrow)
    return makespan if makespan <= narrow.ceiling else timed_sequence.makespan_of(timed)


@pasted_kernel
def insert_best(narrow: NarrowSequence, timed: TimedSequence, job: int) -> int:
    """Does to `timed` what `timed_sequence.insert_best` does, and above the ceiling calls it."""
    follow(narrow, timed)
    for end in range(2):
        extend(narrow, end, timed.counts[LENGTH])
    if _latest_head(narrow) > narrow.ceiling:
        return timed_sequence.insert_best(timed, job)
    position, makespan = _best_place(narrow, job)
    put_in(timed, position, job)
    return makespan
