"""A schedule as a disjunctive graph, with its topological order, heads and tails kept up to date.

The nodes are the operations and then markers of no length: one that closes each machine's ring of
operations, one before each job, which ends at its ready time, and one after all jobs. So every
operation has four neighbours, and the loops have no special cases.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers.engine.compiling import inline_kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.shop import INELIGIBLE, Ints, Shop, operation_count

#: Unsigned, so that Numba does not test each index for being negative.
Nodes: TypeAlias = NDArray[np.uint32]
#: 32 bits wide unless a path could overflow them, so that more of a graph fits the fastest cache.
Times: TypeAlias = NDArray[np.signedinteger[Any]]
Ranks: TypeAlias = NDArray[np.int32]


class Graph(NamedTuple):
    """An option is a machine that can do an operation, with the time that it takes."""

    first_operation: Ints  # [job], and then the number of operations
    first_option: Nodes  # [operation], and then the number of options
    option_ring: Nodes  # [option]: the marker of its machine
    option_machine: Ints  # [option]: its machine as a Schedule numbers it
    option_time: Ints
    job_before: Nodes
    job_after: Nodes
    option: Nodes  # [operation]: the one chosen
    order: Nodes  # the operations, each after all that it waits for
    rank: Ranks  # [node]: its place in `order`
    before: Nodes  # [node]: on its machine
    after: Nodes
    duration: Times
    end: Times  # [node]: its earliest end
    tail: Times  # [node]: the longest path from its start


def graph_of(shop: Shop, features: Feature) -> Graph:
    """The graph of a job shop, or of a hybrid flow shop without setups or waiting limits."""
    count, first = operation_count(shop), shop.first_operation
    if Feature.ROUTES in features:
        owner, machine = np.nonzero(shop.times != INELIGIBLE)
        time, ring, rings = shop.times[owner, machine], machine, shop.stages
    else:
        widths = np.minimum(shop.machines, shop.jobs)
        rings = int(widths.sum())
        ring = np.tile(np.arange(rings), shop.jobs)
        owner = np.repeat(np.arange(count), np.tile(widths, shop.jobs))
        machine = ring - (widths.cumsum() - widths)[owner % shop.stages]
        time = shop.times.ravel()[owner]
    nodes = count + rings + shop.jobs + 1
    job_before = np.arange(-1, count - 1).astype(np.uint32)
    job_after = np.arange(1, count + 1, dtype=np.uint32)
    job_before[first[:-1]], job_after[first[1:] - 1] = (
        np.arange(count + rings, nodes - 1),
        nodes - 1,
    )
    first_option = np.searchsorted(owner, np.arange(count + 1))
    horizon = np.maximum.reduceat(time, first_option[:-1]).sum() + shop.ready.max()
    width = np.int32 if horizon <= np.iinfo(np.int32).max else np.int64
    rank = np.full(nodes, -1, np.int32)
    end: Times = np.zeros(nodes, width)
    rank[-1], end[count + rings : -1] = count, shop.ready
    return Graph(
        first_operation=first,
        first_option=first_option.astype(np.uint32),
        option_ring=(count + ring).astype(np.uint32),
        option_machine=np.ascontiguousarray(machine),
        option_time=time,
        job_before=job_before,
        job_after=job_after,
        option=np.zeros(count, np.uint32),
        order=np.zeros(count, np.uint32),
        rank=rank,
        before=np.zeros(count + rings, np.uint32),
        after=np.zeros(count + rings, np.uint32),
        duration=np.zeros_like(end),
        end=end,
        tail=np.zeros_like(end),
    )


@tight_kernel
def link(graph: Graph) -> int:
    """Derive all else from `order` and `option`, and return the makespan."""
    before, after = graph.before, graph.after
    for ring in range(len(graph.order), len(before)):
        before[ring] = after[ring] = ring
    for place in range(len(graph.order)):
        operation = graph.order[place]
        ring = graph.option_ring[graph.option[operation]]
        before[operation], after[operation] = before[ring], ring
        after[before[operation]] = before[ring] = operation
        graph.duration[operation] = graph.option_time[graph.option[operation]]
        graph.rank[operation] = place
    return _retime(graph, 0, len(graph.order) - 1)


@inline_kernel
def move(graph: Graph, operation: int, option: int, leader: int, spare: Nodes) -> int:
    """Put an operation right after `leader` on its option's machine, and return the makespan."""
    before, after, rank = graph.before, graph.after, graph.rank
    after[before[operation]], before[after[operation]] = after[operation], before[operation]
    follower = after[leader]
    before[operation], after[operation] = leader, follower
    after[leader] = before[follower] = operation
    graph.option[operation], graph.duration[operation] = option, graph.option_time[option]
    low = high = rank[operation]
    if rank[leader] > high:
        high = rank[leader]
        _carry(graph.order, rank, graph.job_before, before, low, high, 1, spare)
    elif 0 <= rank[follower] < low:
        low = rank[follower]
        _carry(graph.order, rank, graph.job_after, after, high, low, -1, spare)
    return _retime(graph, low, high)


@inline_kernel
def _carry(
    order: Nodes,
    rank: Ranks,
    job: Nodes,
    machine: Nodes,
    start: int,
    stop: int,
    step: int,
    held: Nodes,
) -> None:
    """Mend the order: carry order[start], and all that depend on it, to beyond order[stop].

    After Marchetti-Spaccamela, Nanni and Rohnert (1996). Rank -2 marks what is being carried.
    """
    carried, place, free = 0, start, start
    while place != stop + step:
        operation = order[place]
        if place == start or rank[job[operation]] == -2 or rank[machine[operation]] == -2:
            held[carried], rank[operation] = operation, -2
            carried += 1
        else:
            order[free], rank[operation] = operation, free
            free += step
        place += step
    for index in range(carried):
        order[free], rank[held[index]] = held[index], free
        free += step


@inline_kernel
def _retime(graph: Graph, low: int, high: int) -> int:
    """Renew the ends from order[low] onwards and the tails from order[high] backwards.

    Each is a chain of loads that wait for stores, so the two go side by side while they can.
    """
    onwards, backwards = len(graph.order) - low, high + 1
    for step in range(min(onwards, backwards)):
        _renew(graph, graph.end, graph.job_before, graph.before, low + step)
        _renew(graph, graph.tail, graph.job_after, graph.after, high - step)
    for step in range(backwards, onwards):
        _renew(graph, graph.end, graph.job_before, graph.before, low + step)
    for step in range(onwards, backwards):
        _renew(graph, graph.tail, graph.job_after, graph.after, high - step)
    makespan = 0
    for ring in range(len(graph.order), len(graph.before)):
        makespan = max(makespan, graph.end[graph.before[np.uint64(ring)]])
    return makespan


@inline_kernel
def _renew(graph: Graph, length: Times, job: Nodes, machine: Nodes, place: int) -> None:
    node = graph.order[np.uint64(place)]
    length[node] = max(length[job[node]], length[machine[node]]) + graph.duration[node]
