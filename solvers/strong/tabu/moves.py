"""The moves of a critical path, each estimated from heads and tails in constant time.

Within a machine these are the N6 moves of Balas and Vazacopoulos (1998), with their estimates: an
operation goes to the front or the back of its block. Across machines they are the k-insertions of
Mastrolilli and Gambardella (2000). A move is made only if the graph proves that it closes no cycle,
even with times of 0.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inline_kernel, tight_kernel
from solvers.engine.shop import NEVER, Ints
from solvers.strong.tabu.graph import Graph, Nodes, Times

#: The cells of Memory.choice.
OPERATION, OPTION, LEADER, ESTIMATES, ESTIMATE, _WORK, _LOT, _DICE, NOW, RECORD = range(10)
_SLOTS = 1 << 14
_FORBIDDEN = NEVER // 2


class Memory(NamedTuple):
    tabu: Ints  # by slot(a, b): until when a may not come before b, or go to the machine b
    choice: Ints  # the best move so far, and what it is judged by
    path: Nodes
    cursor: Nodes  # [ring]: where the last search on that machine ended
    #: Also move the ends of a block inwards, as in the N7 of Zhang, Li, Guan and Rao (2007), and
    #: make every pair that a move reverses tabu. Hybrid flow shops gain by it; job shops do not.
    thorough: bool


def memory_for(graph: Graph, thorough: bool = False) -> Memory:
    tabu, choice = np.zeros(_SLOTS, np.int64), np.zeros(RECORD + 1, np.int64)
    return Memory(tabu, choice, np.zeros_like(graph.order), np.zeros_like(graph.before), thorough)


@inline_kernel
def slot(first: int, second: int) -> np.uint32:
    return np.uint32((first * 1543 + second) & (_SLOTS - 1))


class _Side(NamedTuple):
    """The graph read forwards or backwards in time, so that one function serves both ways."""

    sign: int
    end: Times
    tail: Times
    job_before: Nodes
    job_after: Nodes
    before: Nodes
    after: Nodes


@inline_kernel
def _sides(graph: Graph) -> tuple[_Side, _Side]:
    end, tail, before, after = graph.end, graph.tail, graph.before, graph.after
    return (
        _Side(1, end, tail, graph.job_before, graph.job_after, before, after),
        _Side(-1, tail, end, graph.job_after, graph.job_before, after, before),
    )


@tight_kernel
def choose_move(graph: Graph, memory: Memory, makespan: int, dice: int) -> None:
    """Find the best allowed move of a random critical path. If all are tabu, any will do."""
    choice, path = memory.choice, memory.path
    choice[ESTIMATES], choice[ESTIMATE], choice[_DICE] = 0, NEVER, dice
    length = _critical_path(graph, memory, makespan)
    first = path[0]
    for place in range(1, length + 1):
        last = path[np.uint64(place - 1)]
        if place < length and graph.after[last] == path[np.uint64(place)]:
            continue
        if first != last:
            _reorder(graph, memory, first, last, graph.tail[first] < makespan, place < length)
        first = graph.job_after[last]
    if len(graph.option_ring) > len(path):
        for ring in range(len(path), len(memory.cursor)):
            memory.cursor[ring] = ring
        for place in range(length):
            _change_machine(graph, memory, path[place])


@inline_kernel
def _roll(choice: Ints) -> int:
    """24 random bits."""
    choice[_DICE] = (choice[_DICE] * 1664525 + 1013904223) & 0xFFFFFFFF
    return int(choice[_DICE] >> 8)


@inline_kernel
def _critical_path(graph: Graph, memory: Memory, makespan: int) -> int:
    tail, node, lot = graph.tail, np.uint32(0), -1
    for job in range(len(graph.first_operation) - 1):
        first = np.uint32(graph.first_operation[job])
        if graph.end[graph.job_before[first]] + tail[first] == makespan:
            drawn = _roll(memory.choice)
            if drawn > lot:
                node, lot = first, drawn
    length, coins = 0, _roll(memory.choice)
    while True:
        memory.path[np.uint64(length)] = node
        length += 1
        if tail[node] == graph.duration[node]:
            return length
        job, machine = graph.job_after[node], graph.after[node]
        coin = (coins >> (8 + (length & 15))) & 1
        node = job if tail[job] + coin > tail[machine] else machine


@inline_kernel
def _may_reach(graph: Graph, side: _Side, source: int, target: int) -> bool:
    """False only if no path leads from one node to the other."""
    return bool(
        (source == target)
        | (side.sign * graph.rank[source] < side.sign * graph.rank[target])
        & (side.end[source] + graph.duration[target] <= side.end[target])
        & (side.tail[source] - graph.duration[source] >= side.tail[target])
    )


@inline_kernel
def _consider(
    choice: Ints, estimate: int, work: int, until: int, operation: int, option: int, leader: int
) -> None:
    """Ties go to the move that adds the least work, and then to chance."""
    if until > choice[NOW] and estimate >= choice[RECORD]:
        estimate, work = _FORBIDDEN, 0
    lot = _roll(choice)
    if estimate < choice[ESTIMATE] or (
        estimate == choice[ESTIMATE]
        and (work < choice[_WORK] or (work == choice[_WORK] and lot < choice[_LOT]))
    ):
        choice[ESTIMATE], choice[_WORK], choice[_LOT] = estimate, work, lot
        choice[OPERATION], choice[OPTION], choice[LEADER] = operation, option, leader


@inline_kernel
def _consider_shift(
    graph: Graph, side: _Side, memory: Memory, estimate: int, operation: int, target: int
) -> None:
    """Moving an operation to just after `target`. Few get past the first test, the cheap one."""
    memory.choice[ESTIMATES] += 1
    if estimate > memory.choice[ESTIMATE]:
        return
    if _may_reach(graph, side, side.job_after[operation], target):
        return
    until, passed = 0, operation
    while passed != target and until <= memory.choice[NOW]:
        passed = side.after[passed]
        until = memory.tabu[slot(passed, operation) if side.sign > 0 else slot(operation, passed)]
    leader = target if side.sign > 0 else side.after[target]
    _consider(memory.choice, estimate, 0, until, operation, graph.option[operation], leader)


@inline_kernel
def _reorder(graph: Graph, memory: Memory, first: int, last: int, front: bool, back: bool) -> None:
    """Try each operation of a block as its first if `front`, and as its last if `back`.

    Only a new first or last operation can shorten a block, and not at the schedule's two ends.
    """
    forwards, backwards = _sides(graph)
    pair = graph.after[first] == last  # which has only one other order
    if back:
        _each_to_the_end(graph, forwards, memory, first, last)
    if front and not (back and pair):
        _each_to_the_end(graph, backwards, memory, last, first)
    if memory.thorough and not pair:
        if front:
            _first_inwards(graph, forwards, memory, first, last, back)
        if back:
            _first_inwards(graph, backwards, memory, last, first, front)


@inline_kernel
def _first_inwards(
    graph: Graph, side: _Side, memory: Memory, first: int, last: int, short: bool
) -> None:
    """Move the first of a block to after the third, the fourth and so on.

    `_each_to_the_end` has tried it after the second, and if `short` also after the last.
    """
    end, tail, duration = side.end, side.tail, graph.duration
    arrival, onward = end[side.job_before[first]], tail[side.job_after[first]]
    free, longest, passed = np.int64(end[side.before[first]]), 0, side.after[first]
    second, stop = passed, last if short else side.after[last]
    while passed != stop and longest <= memory.choice[ESTIMATE]:
        follower = side.after[passed]
        free = max(free, end[side.job_before[passed]]) + duration[passed]
        longest = max(longest, free + tail[side.job_after[passed]])
        through = max(free, arrival) + duration[first] + max(onward, tail[follower])
        if passed != second:
            _consider_shift(graph, side, memory, max(longest, through), first, passed)
        passed = follower


@inline_kernel
def _each_to_the_end(graph: Graph, side: _Side, memory: Memory, first: int, last: int) -> None:
    """Move each operation of a block to after the last.

    If the machine is free at time t, those that it passes are done at max(t + load, done), and the
    longest path that leaves them by a job is max(t + reach, longest). Each step adds one to them.
    """
    end, tail, duration = side.end, side.tail, graph.duration
    load = done = reach = longest = 0
    operation, rest = last, tail[side.after[last]]
    arrival, onward = end[side.job_before[last]], tail[side.job_after[last]]
    while operation != first and longest <= memory.choice[ESTIMATE]:
        load, reach = load + duration[operation], max(reach, onward) + duration[operation]
        done, longest = max(done, arrival + load), max(longest, arrival + reach)
        operation = side.before[operation]
        arrival, onward = end[side.job_before[operation]], tail[side.job_after[operation]]
        free = end[side.before[operation]]
        through = max(free + load, done, arrival) + duration[operation] + max(onward, rest)
        _consider_shift(graph, side, memory, max(free + reach, longest, through), operation, last)


@inline_kernel
def _change_machine(graph: Graph, memory: Memory, operation: int) -> None:
    """Try each other machine, at the places that no other place there beats in head and tail."""
    end, tail, successor = graph.end, graph.tail, graph.job_after[operation]
    arrival, onward = end[graph.job_before[operation]], tail[successor]
    left_behind = end[graph.before[operation]] + tail[graph.after[operation]]
    for option in range(graph.first_option[operation], graph.first_option[operation + 1]):
        ring, time = graph.option_ring[option], graph.option_time[option]
        if option == graph.option[operation] or arrival + time + onward > memory.choice[ESTIMATE]:
            continue
        leader = memory.cursor[ring]  # arrivals mostly grow along a path
        while leader != ring and end[leader] > arrival:
            leader = graph.before[leader]
        while graph.after[leader] != ring and end[graph.after[leader]] <= arrival:
            leader = graph.after[leader]
        memory.cursor[ring] = leader
        work, until = time - graph.duration[operation], memory.tabu[slot(operation, ring)]
        while not _may_reach(graph, _sides(graph)[0], successor, leader):
            follower = graph.after[leader]
            estimate = max(arrival, end[leader]) + time + max(onward, tail[follower])
            estimate = max(estimate, left_behind)
            memory.choice[ESTIMATES] += 1
            if estimate <= memory.choice[ESTIMATE]:
                _consider(memory.choice, estimate, work, until, operation, option, leader)
            if tail[follower] <= onward:
                break
            leader = follower
