"""The flow shop with sequence-dependent setups, which may run before the job arrives."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop


def scratch_size(shop: Shop) -> int:
    return (shop.jobs + 2) * shop.stages


@tight_kernel
def _append(shop: Shop, ends: Ints, before: int, job: int) -> int:
    """Move the machines' ends past one more job. `before` is -1 for the first."""
    end = 0
    for machine in range(shop.stages):
        free = ends[machine] + shop.setups[machine, before, job] if before >= 0 else 0
        end = max(end, free) + shop.times[job, machine]
        ends[machine] = end
    return end


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    before, end = -1, 0
    for job in sequence:
        end = _append(shop, scratch, before, job)
        before = job
    return end


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    before = -1
    for job in sequence:
        completions[job], before = _append(shop, scratch, before, job), job
    return 0


@tight_kernel
def scan(shop: Shop, scratch: Ints, sequence: Ints, job: int, makespans: Ints) -> int:
    """Taillard's acceleration with setups: a tail starts when its job's processing does."""
    m, length, times, setups = shop.stages, len(sequence), shop.times, shop.setups
    heads, tails = scratch[:m], scratch[m:]
    for position in range(length - 1, -1, -1):
        here, tail = sequence[position], 0
        for machine in range(m - 1, -1, -1):
            if position + 1 < length:
                setup = setups[machine, here, sequence[position + 1]]
                tail = max(tail, setup + tails[(position + 1) * m + machine])
            tail += times[here, machine]
            tails[position * m + machine] = tail

    before, best, least = -1, 0, NEVER
    for position in range(length + 1):
        after = sequence[position] if position < length else -1
        end, value = 0, 0
        for machine in range(m):
            free = heads[machine] + setups[machine, before, job] if before >= 0 else 0
            end = max(end, free) + times[job, machine]
            rest = setups[machine, job, after] + tails[position * m + machine] if after >= 0 else 0
            value = max(value, end + rest)
        makespans[position] = value
        if value < least:
            best, least = position, value
        if after >= 0:
            _append(shop, heads, before, after)
        before = after
    return best


@tight_kernel
def _fill_starts(shop: Shop, ends: Ints, sequence: Ints, starts: Ints) -> None:
    before = -1
    for job in sequence:
        _append(shop, ends, before, job)
        for machine in range(shop.stages):
            starts[job, machine] = ends[machine] - shop.times[job, machine]
        before = job


def decode(shop: Shop, sequence: Ints) -> Schedule:
    starts = np.empty_like(shop.times)
    _fill_starts(shop, np.empty(shop.stages, np.int64), sequence, starts)
    return Schedule(np.arange(starts.size) % shop.stages, starts.ravel(), sequence)
