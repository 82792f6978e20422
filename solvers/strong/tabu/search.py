"""Tabu search on the critical path. Undoing a move is tabu for a random number of iterations."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints
from solvers.strong.tabu.graph import Graph, Nodes, link, move
from solvers.strong.tabu.moves import (
    ESTIMATE,
    ESTIMATES,
    LEADER,
    NOW,
    OPERATION,
    OPTION,
    RECORD,
    Memory,
    choose_move,
    slot,
)


@kernel
def tabu_search(
    graph: Graph, memory: Memory, run: Run, order: Nodes, option: Nodes, patience: int, tenure: int
) -> int:
    """Improve `order` and `option` until `patience` moves bring nothing. Returns their makespan."""
    if not run.spend(1) and run.best < NEVER:
        return NEVER
    choice = memory.choice
    machines, starts = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    _copy(order, option, graph.order, graph.option)
    makespan, idle = link(graph), 0
    choice[RECORD] = NEVER
    choice[NOW] += 2 * tenure  # what an earlier search made tabu has now expired
    while idle < patience:
        if makespan < choice[RECORD]:
            choice[RECORD], idle = makespan, 0
            _copy(graph.order, graph.option, order, option)
            if makespan < run.best:
                _read_schedule(graph, machines, starts)
                run.offer_schedule(machines, starts, makespan)
        if not run.next_iteration():
            break
        choose_move(graph, memory, makespan, run.below(1 << 32))
        if not run.spend(max(1, choice[ESTIMATES])) or choice[ESTIMATE] == NEVER:
            break
        makespan = _make_move(graph, memory, tenure + run.below(tenure))
        idle += makespan >= choice[RECORD]
    return int(choice[RECORD])


@tight_kernel
def _make_move(graph: Graph, memory: Memory, tenure: int) -> int:
    """The operation may not go back to its machine, or back past the first one that it passes.

    A thorough search forbids that for all that it passes, which in a job shop freezes long blocks.
    """
    choice = memory.choice
    operation, option, leader = choice[OPERATION], choice[OPTION], choice[LEADER]
    choice[NOW] += 1
    until, passed = choice[NOW] + tenure, operation
    if option != graph.option[operation]:
        memory.tabu[slot(operation, graph.option_ring[graph.option[operation]])] = until
    elif graph.rank[leader] > graph.rank[operation]:
        while passed != leader and (memory.thorough or passed == operation):
            passed = graph.after[passed]
            memory.tabu[slot(operation, passed)] = until
    else:
        while graph.before[passed] != leader and (memory.thorough or passed == operation):
            passed = graph.before[passed]
            memory.tabu[slot(passed, operation)] = until
    return move(graph, operation, option, leader, memory.path)


@tight_kernel
def _copy(order: Nodes, option: Nodes, to_order: Nodes, to_option: Nodes) -> None:
    for index in range(len(order)):
        to_order[index], to_option[index] = order[index], option[index]


@tight_kernel
def _read_schedule(graph: Graph, machines: Ints, starts: Ints) -> None:
    for operation in range(len(starts)):
        machines[operation] = graph.option_machine[graph.option[operation]]
        starts[operation] = graph.end[operation] - graph.duration[operation]
