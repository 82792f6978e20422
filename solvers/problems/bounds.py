"""Lower bounds on the makespan, computed from an instance alone.

Solvers stop when they reach one, so each holds for every feasible schedule, not only for those
that a decoder makes. Most come from one resource taken alone: each of its operations has a head
(the least time before it), a load, and a tail (the least time after it).
"""

from collections.abc import Iterator

import numpy as np

from solvers.engine.shop import FLEXIBLE_JOBSHOP, HYBRID_FLOWSHOP, INELIGIBLE, NEVER, Ints, Shop

#: Groups of machines are tried in a flexible job shop until about this many entries were read.
_GROUP_WORK = 1_000_000
_MAX_GROUPS = 64


def lower_bound(shop: Shop) -> int:
    return max(_job_shop_bounds(shop) if shop.kind == FLEXIBLE_JOBSHOP else _flow_shop_bounds(shop))


def _flow_shop_bounds(shop: Shop) -> Iterator[int]:
    times = np.ascontiguousarray(shop.times.T)  # by stage, like the arrays below
    spans = times.copy()
    if shop.transport.size:
        spans[:-1] += shop.transport.T
    heads = shop.ready + spans.cumsum(axis=0) - spans
    lengths = shop.ready + spans.sum(axis=0)
    tails = lengths - heads - times
    yield int(lengths.max())
    if shop.kind != HYBRID_FLOWSHOP:
        # With one job order, any other job comes before this one on the first machine, or after
        # it on the last.
        outer = np.minimum(times[0], times[-1])
        yield int((lengths - outer).max() + outer.sum())
    for stage, (head, load, tail) in enumerate(zip(heads, times, tails, strict=True)):
        if shop.setups.size and shop.jobs > 1:
            before, after = _unavoidable_setups(shop.setups[stage])
            head, load, tail = head - before, before + load + after, tail - after
        yield _resource_bound(head, load, tail, int(shop.machines[stage]))
    for gap, (fleet, back) in enumerate(zip(shop.transporters, shop.return_times, strict=True)):
        trips = shop.transport[:, gap]
        head, tail = heads[gap] + times[gap], tails[gap] - trips
        yield _resource_bound(head, trips + back, tail - back, int(fleet))


def _unavoidable_setups(setups: Ints) -> tuple[Ints, Ints]:
    """Times before and after each job, such that setups[a, b] >= after[a] + before[b].

    They count as the job's load. A machine's first and last job do not really spend them, which
    is why they come off the head and the tail.
    """
    reduced = setups.copy()
    np.fill_diagonal(reduced, NEVER)
    before = reduced.min(axis=0)
    reduced -= before
    return before, reduced.min(axis=1)


def _job_shop_bounds(shop: Shop) -> Iterator[int]:
    eligible, first = shop.times != INELIGIBLE, shop.first_operation
    loads = shop.times.view(np.uint64).min(axis=1).astype(np.int64)  # INELIGIBLE reads as huge
    done = np.concatenate([[0], loads.cumsum()])
    heads = done[:-1] - np.repeat(done[first[:-1]], np.diff(first))
    tails = np.repeat(done[first[1:]], np.diff(first)) - done[1:]
    yield int((heads + loads + tails).max())
    yield _resource_bound(heads, loads, tails, int(eligible.any(axis=0).sum()))

    choices = eligible.sum(axis=1)
    forced = np.flatnonzero(choices == 1)
    machines = eligible[forced].argmax(axis=1)
    by_machine = np.split(forced[machines.argsort()], np.bincount(machines).cumsum()[:-1])
    for own in filter(len, by_machine):
        yield _resource_bound(heads[own], loads[own], tails[own], 1)

    # The machines that can do some operation, with all operations that no other machine can do.
    if tries := min(_MAX_GROUPS, _GROUP_WORK // eligible.size):
        groups = list(dict.fromkeys(row.tobytes() for row in eligible[choices > 1]))
        for group in (np.frombuffer(each, np.bool_) for each in groups[:tries]):
            own = np.flatnonzero(~eligible[:, ~group].any(axis=1))
            yield _resource_bound(heads[own], loads[own], tails[own], int(group.sum()))


def _resource_bound(heads: Ints, loads: Ints, tails: Ints, machines: int) -> int:
    """A bound for operations that share identical machines."""
    if machines >= len(loads):
        return int((heads + loads + tails).max())
    if machines == 1:
        # The first operation is not also the last.
        early, late = np.partition(heads, 1), np.partition(tails, 1)
        idle = int(early[0] + late[0])
        if heads.argmin() == tails.argmin():
            idle = int(min(early[0] + late[1], early[1] + late[0]))
    else:
        # Some best schedule uses all the machines, each with its own first and last operation.
        idle = sum(np.sort(heads)[:machines].tolist()) + sum(np.sort(tails)[:machines].tolist())
    whole = -(-(idle + int(loads.sum())) // machines)
    return max(whole, _late(heads, loads, tails, machines), _late(tails, loads, heads, machines))


def _late(heads: Ints, loads: Ints, tails: Ints, machines: int) -> int:
    """For each head, the operations that cannot start before it."""
    order = heads.argsort(kind="stable")[::-1]
    work = -(-loads[order].cumsum() // machines)
    return int((heads[order] + work + np.minimum.accumulate(tails[order])).max())
