"""The order of operations that start and end at the same moments, where setups depend on it.

Only operations of length 0 can tie. Ordering them is a Hamiltonian path problem, so the search
follows a hint first, then the job with the fewest ways on, and gives up at a limit.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.engine.shop import Ints
from solvers.errors import InvalidSchedule

MAX_STEPS = 200_000

#: For arrays of jobs before and after: whether each pair leaves room for its setup.
Fits = Callable[[Ints, Ints], NDArray[np.bool_]]


def untie(
    order: Ints, moments: Ints, fits: Fits, hint: Sequence[int] | None
) -> tuple[int, int] | None:
    """None if the jobs that tie can be ordered so that all neighbours fit, else a pair that fails.

    `order` is sorted by the jobs' rows in `moments`, and jobs tie if their rows are equal.
    """
    groups = np.cumsum(np.r_[False, (moments[order[1:]] != moments[order[:-1]]).any(axis=1)])
    if hint is not None:
        rank = {job: position for position, job in enumerate(hint)}
        ranks = np.array([rank.get(job, 0) for job in order.tolist()])
        order = order[np.lexsort((ranks, groups))]
    fitting = fits(order[:-1], order[1:])
    # A job that ties with none stays where it is, so the stretches between such jobs are separate.
    fixed = np.flatnonzero(np.bincount(groups)[groups] == 1)
    cuts = np.unique(np.r_[0, fixed, len(order) - 1])
    faults = np.flatnonzero(~fitting)
    stretches, firsts = np.unique(np.searchsorted(cuts, faults, side="right"), return_index=True)
    for stretch, fault in zip(stretches, faults[firsts], strict=True):
        part = slice(cuts[stretch - 1], cuts[stretch] + 1)
        if not _has_path(order[part], groups[part], fits):
            return int(order[fault]), int(order[fault + 1])
    return None


def _has_path(jobs: Ints, groups: Ints, fits: Fits) -> bool:
    """Depth-first search. Sets of positions in `jobs` are the bits of an integer."""
    size = len(jobs)
    peers = [_bits(groups == group) for group in groups]
    onward = [_bits(fits(np.full(size, job), jobs)) for job in jobs]

    def options(allowed: int, left: int) -> Iterator[int]:
        found = list(_positions(allowed & left & peers[size - left.bit_count()]))
        return iter(sorted(found, key=lambda at: (onward[at] & left).bit_count()))

    everyone = (1 << size) - 1
    stack, seen = [(everyone, options(everyone, everyone))], set()
    while stack:
        left, choices = stack[-1]
        if (last := next(choices, None)) is None:
            stack.pop()
        elif not (rest := left & ~(1 << last)):
            return True
        elif (last, rest) not in seen:
            seen.add((last, rest))
            if len(seen) > MAX_STEPS:
                raise InvalidSchedule(
                    f"no order that fits the setups was found for {size} operations, some of which "
                    "have length 0 and tie. If there is one, give it as `sequence`"
                )
            stack.append((rest, options(onward[last], rest)))
    return False


def _bits(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _positions(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
