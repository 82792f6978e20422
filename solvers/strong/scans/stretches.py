"""Lets two neighbouring stretches of a sequence change places, where their new joints fit well.

Without buffers a job affects only the few that follow it. So a sequence is much like a tour, and a
joint between any head and any tail can be judged without knowing what else has moved.
"""

from solvers.engine.compiling import inner_kernel, tight_kernel
from solvers.engine.lanes import as_int, item
from solvers.engine.shop import NEVER, Ints
from solvers.steps.insertion import copy, earliest_least
from solvers.strong.timed_sequence import LENGTH, TimedSequence, assign, extend

#: How many of the best joints at the first cut are followed up.
JOINTS = 3


@inner_kernel
def _joined(timed: TimedSequence, head: int, tail: int) -> tuple[int, float]:
    """The jobs before one cut and then those after another: the longest path, and the mean one."""
    (_, size, m), longest, total = timed.heads.shape, 0, 0.0
    last = (size + item(timed.counts, LENGTH) - tail + 1) * m - 1
    for machine in range(m):
        path = item(timed.heads, head * m + machine) + item(timed.heads, last - machine)
        longest, total = max(longest, path), total + float(path)
    return longest, total / m


@tight_kernel
def exchange_at(timed: TimedSequence, first: int, spare: Ints) -> None:
    """Find two more cuts for the one before position `first`. `spare` has a cell for each cut."""
    cuts = timed.counts[LENGTH] + 1
    for end in range(2):
        extend(timed, end, cuts - 1)
    for cut in range(cuts):
        longest, usual = _joined(timed, first, cut)
        spare[cut] = NEVER if cut == first else longest - int(usual)
    least, second, third = NEVER, first, first
    for _ in range(min(JOINTS, cuts - 1)):
        tried = earliest_least(spare)
        spare[tried], opening, cut = NEVER, _joined(timed, first, tried)[0], (tried + 1) % cuts
        while cut != first:
            length = opening + _joined(timed, tried, cut)[0] + _joined(timed, cut, first)[0]
            if length < least:
                least, second, third = length, tried, cut
            cut = cut + 1 if cut + 1 < cuts else as_int(0)
    low, high = min(first, second, third), max(first, second, third)
    middle = first + second + third - low - high
    copy(timed.order, spare)
    copy(timed.order[middle:high], spare[low:])
    copy(timed.order[low:middle], spare[low + high - middle :])
    assign(timed, spare[: cuts - 1])
