"""Lower bounds on the makespan, computed from an instance alone.

Solvers stop when they reach one, so each holds for every feasible schedule, not only for those
that a decoder makes. Most come from one resource taken alone: each of its operations has a head
(the least time before it), a load, and a tail (the least time after it).
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.shop import NEVER, Ints, Shop


class Paths(NamedTuple):
    """Each job's way through a flow shop, were it alone. The tables are [stage, job]."""

    heads: Ints
    times: Ints
    tails: Ints
    lengths: Ints  # [job]


def flow_paths(shop: Shop) -> Paths:
    times, ready = np.ascontiguousarray(shop.times.T), shop.ready
    spans = times.copy()
    if shop.transport.size:
        spans[:-1] += shop.transport.T
    heads, lengths = ready + spans.cumsum(axis=0) - spans, ready + spans.sum(axis=0)
    return Paths(heads, times, lengths - heads - times, lengths)


def one_order_bound(paths: Paths) -> int:
    """Any other job comes before this one on the first machine, or after it on the last."""
    outer = np.minimum(paths.times[0], paths.times[-1])
    return int((paths.lengths - outer).max() + outer.sum())


def unbuffered_bound(paths: Paths) -> int:
    """For two neighbouring machines with no buffer between them.

    A job cannot enter the first until the one before it enters the second. So each turn takes the
    longer of two jobs' times, and at best those are paired by size.
    """
    times = np.sort(paths.times, axis=1)
    turns = times[:-1, 0] + np.maximum(times[:-1, 1:], times[1:, 1:]).sum(axis=1) + times[1:, 0]
    return int((paths.heads[:-1].min(axis=1) + turns + paths.tails[1:].min(axis=1)).max(initial=0))


def stage_bound(paths: Paths, shop: Shop) -> int:
    """The longest job, or the stage that needs longest."""
    bound = int(paths.lengths.max())
    for stage, (head, load, tail) in enumerate(zip(*paths[:3], strict=True)):
        if shop.setups.size and len(load) > 1:
            before, after = _unavoidable_setups(shop.setups[stage])
            head, load, tail = head - before, before + load + after, tail - after
        bound = max(bound, resource_bound(head, load, tail, int(shop.machines[stage])))
    return bound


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


def resource_bound(heads: Ints, loads: Ints, tails: Ints, machines: int) -> int:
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
