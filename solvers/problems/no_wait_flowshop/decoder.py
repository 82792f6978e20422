"""The no-wait flow shop: each job starts a fixed delay after the one before it."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.schedule import Schedule
from solvers.engine.shop import NEVER, Ints, Shop

#: In place of a job, at either end of a sequence.
_NONE = -1


def scratch_size(shop: Shop) -> int:
    return 0


@tight_kernel
def _delay(shop: Shop, before: int, after: int) -> int:
    """From the start of one job to the start of the next, or to its own end if it is the last."""
    if before == _NONE:
        return 0
    leaves = arrives = delay = 0
    for machine in range(shop.stages):
        leaves += shop.times[before, machine]
        delay = max(delay, leaves - arrives)
        if after != _NONE:
            arrives += shop.times[after, machine]
    return delay


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    before, start = _NONE, 0
    for job in sequence:
        start += _delay(shop, before, job)
        before = job
    return start + _delay(shop, before, _NONE)


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    before, start = _NONE, 0
    for job in sequence:
        start += _delay(shop, before, job)
        completions[job], before = start + _delay(shop, job, _NONE), job
    return 0


@tight_kernel
def scan(shop: Shop, scratch: Ints, sequence: Ints, job: int, makespans: Ints) -> int:
    """An insertion replaces one delay by two."""
    length, without = len(sequence), makespan(shop, scratch, sequence)
    before, best, least = _NONE, 0, NEVER
    for position in range(length + 1):
        after = sequence[position] if position < length else _NONE
        added = _delay(shop, before, job) + _delay(shop, job, after)
        value = makespans[position] = without + added - _delay(shop, before, after)
        if value < least:
            best, least = position, value
        before = after
    return best


def decode(shop: Shop, sequence: Ints) -> Schedule:
    completions = np.empty(shop.jobs, np.int64)
    complete(shop, np.empty(0, np.int64), sequence, completions)
    remaining = shop.times[:, ::-1].cumsum(axis=1)[:, ::-1]
    starts = completions[:, None] - remaining
    return Schedule(np.arange(starts.size) % shop.stages, starts.ravel(), sequence)
