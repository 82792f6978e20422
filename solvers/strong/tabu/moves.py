"""The moves of a critical path, each estimated from heads and tails in constant time.

Within a machine these are the N7 moves of Zhang, Li, Guan and Rao (2007), estimated as Balas and
Vazacopoulos (1998) do. Across machines they are the k-insertions of Mastrolilli and Gambardella
(2000). A move is made only if the graph proves that it closes no cycle, even with times of 0.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inline_kernel, tight_kernel
from solvers.engine.shop import NEVER, Ints
from solvers.strong.tabu.graph import Graph, Nodes

#: The cells of Memory.choice.
OPERATION, OPTION, LEADER, ESTIMATES, ESTIMATE, _WORK, _LOT, _DICE, NOW, RECORD = range(10)
_SLOTS = 1 << 14
_FORBIDDEN = NEVER // 2


class Memory(NamedTuple):
    tabu: Ints  # by slot(a, b): until when a may not come before b, or go to the machine b
    choice: Ints  # the best move so far, and what it is judged by
    path: Nodes
    cursor: Nodes  # [ring]: where the last search on that machine ended


def memory_for(graph: Graph) -> Memory:
    tabu, choice = np.zeros(_SLOTS, np.int64), np.zeros(RECORD + 1, np.int64)
    return Memory(tabu, choice, np.zeros_like(graph.order), np.zeros_like(graph.before))


@inline_kernel
def slot(first: int, second: int) -> np.uint32:
    return np.uint32((first * 1543 + second) & (_SLOTS - 1))


@tight_kernel
def choose_move(graph: Graph, memory: Memory, makespan: int, dice: int) -> None:
    """Find the best allowed move of a random critical path. If all are tabu, any will do."""
    choice, path = memory.choice, memory.path
    choice[ESTIMATES], choice[ESTIMATE], choice[_DICE] = 0, NEVER, dice
    for ring in range(len(path), len(memory.cursor)):
        memory.cursor[ring] = ring
    length, first = _critical_path(graph, memory, makespan), 0
    for last in range(length):
        _change_machine(graph, memory, path[last])
        if last + 1 < length and graph.after[path[last]] == path[last + 1]:
            continue
        # Only a new first or last operation can shorten a block, and not at the schedule's ends.
        front, back = graph.tail[path[first]] < makespan, last + 1 < length
        for place in range(first, last + 1):
            if place < last and (back or (front and place == first)):
                _postpone(graph, memory, path[place], path[last], front and place == first)
            if place > first + (front or first + 1 == last) and (front or (back and place == last)):
                _advance(graph, memory, path[place], path[first], back and place == last)
        first = last + 1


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
    length = 0
    while True:
        memory.path[length] = node
        length += 1
        if tail[node] == graph.duration[node]:
            return length
        job, machine = graph.job_after[node], graph.after[node]
        coin = _roll(memory.choice) >> 23
        node = job if tail[job] + coin > tail[machine] else machine


@inline_kernel
def _may_reach(graph: Graph, source: int, target: int) -> bool:
    """False only if no path leads from one node to the other."""
    return bool(
        (source == target)
        | (graph.rank[source] < graph.rank[target])
        & (graph.end[source] + graph.duration[target] <= graph.end[target])
        & (graph.tail[source] - graph.duration[source] >= graph.tail[target])
    )


@inline_kernel
def _consider(
    choice: Ints, estimate: int, work: int, until: int, operation: int, option: int, leader: int
) -> None:
    """Ties go to the move that adds the least work, and then to chance."""
    choice[ESTIMATES] += 1
    if estimate > choice[ESTIMATE]:
        return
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
def _postpone(graph: Graph, memory: Memory, operation: int, last: int, anywhere: bool) -> None:
    """Move an operation to after the last of its block, or after any on the way."""
    end, tail, successor = graph.end, graph.tail, graph.job_after[operation]
    free, longest, until, passed = end[graph.before[operation]], 0, 0, operation
    while passed != last and longest <= memory.choice[ESTIMATE]:
        passed = graph.after[passed]
        if _may_reach(graph, successor, passed):
            return
        free = max(free, end[graph.job_before[passed]]) + graph.duration[passed]
        longest = max(longest, free + tail[graph.job_after[passed]])
        until = max(until, memory.tabu[slot(passed, operation)])
        if anywhere or passed == last:
            finish = max(free, end[graph.job_before[operation]]) + graph.duration[operation]
            estimate = max(longest, finish + max(tail[successor], tail[graph.after[passed]]))
            _consider(memory.choice, estimate, 0, until, operation, graph.option[operation], passed)


@inline_kernel
def _advance(graph: Graph, memory: Memory, operation: int, first: int, anywhere: bool) -> None:
    """Move an operation to before the first of its block, or before any on the way."""
    end, tail, predecessor = graph.end, graph.tail, graph.job_before[operation]
    rest, longest, until, passed = tail[graph.after[operation]], 0, 0, operation
    while passed != first and longest <= memory.choice[ESTIMATE]:
        passed = graph.before[passed]
        if _may_reach(graph, passed, predecessor):
            return
        rest = max(rest, tail[graph.job_after[passed]]) + graph.duration[passed]
        longest = max(longest, rest + end[graph.job_before[passed]])
        until = max(until, memory.tabu[slot(operation, passed)])
        if anywhere or passed == first:
            leader = graph.before[passed]
            onward = max(rest, tail[graph.job_after[operation]]) + graph.duration[operation]
            estimate = max(longest, onward + max(end[predecessor], end[leader]))
            _consider(memory.choice, estimate, 0, until, operation, graph.option[operation], leader)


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
        while not _may_reach(graph, successor, leader):
            follower = graph.after[leader]
            estimate = max(arrival, end[leader]) + time + max(onward, tail[follower])
            _consider(
                memory.choice, max(estimate, left_behind), work, until, operation, option, leader
            )
            if tail[follower] <= onward:
                break
            leader = follower
