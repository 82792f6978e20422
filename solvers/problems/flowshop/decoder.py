"""The permutation flow shop."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop


def scratch_size(shop: Shop) -> int:
    return (shop.jobs + 2) * shop.stages


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    ends = scratch[: shop.stages]
    ends[:] = 0
    end = 0
    for job in sequence:
        times, end = shop.times[job], 0
        for machine in range(len(ends)):
            end = max(end, ends[machine]) + times[machine]
            ends[machine] = end
    return end


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    ends = scratch[: shop.stages]
    ends[:] = 0
    for job in sequence:
        times, end = shop.times[job], 0
        for machine in range(len(ends)):
            end = max(end, ends[machine]) + times[machine]
            ends[machine] = end
        completions[job] = end
    return 0


@tight_kernel
def scan(shop: Shop, scratch: Ints, sequence: Ints, job: int, makespans: Ints) -> int:
    """Taillard's (1990) acceleration: every position from the heads and tails of the rest."""
    m, length = shop.stages, len(sequence)
    heads, tails = scratch[:m], scratch[m:]
    heads[:] = 0
    tails[length * m : (length + 1) * m] = 0
    for position in range(length - 1, -1, -1):
        times, tail = shop.times[sequence[position]], 0
        row, after = tails[position * m :], tails[(position + 1) * m :]
        for back in range(m):
            machine = np.uint64(m - 1 - back)  # unsigned, so Numba adds no test for negatives
            tail = max(tail, after[machine]) + times[machine]
            row[machine] = tail

    own, best, least = shop.times[job], 0, NEVER
    for position in range(length + 1):
        times = shop.times[sequence[position] if position < length else job]
        row, inserted, end, value = tails[position * m :], 0, 0, 0
        for stage in range(m):
            head = heads[stage]
            inserted = max(inserted, head) + own[stage]
            value = max(value, inserted + row[stage])
            end = max(end, head) + times[stage]
            heads[stage] = end
        makespans[position] = value
        if value < least:
            best, least = position, value
    return best


@tight_kernel
def fill_starts(times: Ints, sequence: Ints, starts: Ints) -> None:
    for position, job in enumerate(sequence):
        end, before = 0, sequence[position - 1]
        for machine in range(times.shape[1]):
            free = starts[before, machine] + times[before, machine] if position else 0
            starts[job, machine] = max(end, free)
            end = starts[job, machine] + times[job, machine]


def decode(shop: Shop, sequence: Ints) -> Schedule:
    starts = np.empty_like(shop.times)
    fill_starts(shop.times, sequence, starts)
    return Schedule(np.arange(starts.size) % shop.stages, starts.ravel(), sequence)
