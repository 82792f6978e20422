"""The blocking flow shop: a job leaves a machine only when the next one is free.

A job's moments are its start on each machine, and then its end on the last. So it leaves machine
k at its moment k + 1.
"""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop


def scratch_size(shop: Shop) -> int:
    return (shop.jobs + 2) * (shop.stages + 1)


@tight_kernel
def _append(shop: Shop, moments: Ints, job: int) -> int:
    """Replace the moments of the latest job by those of the one after it."""
    times, end = shop.times[job], 0
    for machine in range(shop.stages):
        start = moments[machine] = max(end, moments[machine + 1])
        end = start + times[machine]
    moments[shop.stages] = end
    return end


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    scratch[: shop.stages + 1] = 0
    end = 0
    for job in sequence:
        end = _append(shop, scratch, job)
    return end


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    scratch[: shop.stages + 1] = 0
    for job in sequence:
        completions[job] = _append(shop, scratch, job)
    return 0


@tight_kernel
def scan(shop: Shop, scratch: Ints, sequence: Ints, job: int, makespans: Ints) -> int:
    """Taillard's acceleration. A tail is the time from one of a job's moments to the makespan."""
    m, width, length = shop.stages, shop.stages + 1, len(sequence)
    heads, tails = scratch[:width], scratch[width:]
    heads[:] = 0
    tails[length * width : (length + 1) * width] = 0
    for position in range(length - 1, -1, -1):
        times, tail = shop.times[sequence[position]], 0
        row, after = tails[position * width :], tails[(position + 1) * width :]
        for machine in range(m - 1, -1, -1):
            row[machine + 1] = max(tail, after[machine])
            tail = row[machine + 1] + times[machine]
        row[0] = tail

    own, best, least = shop.times[job], 0, NEVER
    for position in range(length + 1):
        row, end, value = tails[position * width :], 0, 0
        for machine in range(m):
            start = max(end, heads[machine + 1])
            if machine:
                value = max(value, start + row[machine - 1])
            end = start + own[machine]
        value = makespans[position] = max(value, end + row[m - 1])
        if value < least:
            best, least = position, value
        if position < length:
            _append(shop, heads, sequence[position])
    return best


@tight_kernel
def _fill_starts(shop: Shop, moments: Ints, sequence: Ints, starts: Ints) -> None:
    for job in sequence:
        _append(shop, moments, job)
        for machine in range(shop.stages):
            starts[job, machine] = moments[machine]


def decode(shop: Shop, sequence: Ints) -> Schedule:
    starts = np.empty_like(shop.times)
    _fill_starts(shop, np.zeros(shop.stages + 1, np.int64), sequence, starts)
    return Schedule(np.arange(starts.size) % shop.stages, starts.ravel(), sequence)
