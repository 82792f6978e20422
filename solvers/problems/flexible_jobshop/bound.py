"""A lower bound on the makespan, from single machines and from groups of them."""

from collections.abc import Iterator

import numpy as np

from solvers.engine.shop import INELIGIBLE, Shop
from solvers.problems.bounds import resource_bound

#: Groups of machines are tried in a flexible job shop until about this many entries were read.
_GROUP_WORK = 1_000_000
_MAX_GROUPS = 64


def makespan_bounds(shop: Shop) -> Iterator[int]:
    eligible, first = shop.times != INELIGIBLE, shop.first_operation
    loads = shop.times.view(np.uint64).min(axis=1).astype(np.int64)  # INELIGIBLE reads as huge
    done = np.concatenate([[0], loads.cumsum()])
    heads = done[:-1] - np.repeat(done[first[:-1]], np.diff(first))
    tails = np.repeat(done[first[1:]], np.diff(first)) - done[1:]
    yield int((heads + loads + tails).max())
    yield resource_bound(heads, loads, tails, int(eligible.any(axis=0).sum()))

    choices = eligible.sum(axis=1)
    forced = np.flatnonzero(choices == 1)
    machines = eligible[forced].argmax(axis=1)
    by_machine = np.split(forced[machines.argsort()], np.bincount(machines).cumsum()[:-1])
    for own in filter(len, by_machine):
        yield resource_bound(heads[own], loads[own], tails[own], 1)

    # The machines that can do some operation, with all operations that no other machine can do.
    if tries := min(_MAX_GROUPS, _GROUP_WORK // eligible.size):
        groups = list(dict.fromkeys(row.tobytes() for row in eligible[choices > 1]))
        for group in (np.frombuffer(each, np.bool_) for each in groups[:tries]):
            own = np.flatnonzero(~eligible[:, ~group].any(axis=1))
            yield resource_bound(heads[own], loads[own], tails[own], int(group.sum()))
