"""The strongest mix of methods for a hybrid flow shop, in rounds that grow longer."""

import numpy as np

from solvers.engine.run import Run
from solvers.hybrid.beam import beam_search, widest_beam
from solvers.hybrid.greedy import iterate, start_both_ways, start_walk
from solvers.hybrid.line import is_plain, line_of
from solvers.hybrid.timing import offer
from solvers.jobshop.graph import graph_of
from solvers.jobshop.moves import memory_for
from solvers.jobshop.tabu import tabu_search
from solvers.problems.shop import NEVER, Shop

_REMOVED, _TEMPERATURE, _TENURE = 2, 0.3, 4
_GROWTH = 1.25  # of each round over the one before
_PATIENCE = 150  # tabu moves without a gain, for each iteration of iterated greedy
_POLISH = 0.1  # iterations of iterated greedy, for each unit of the beam's width


def solve_hybrid(shop: Shop, run: Run) -> None:
    (_solve_plain if is_plain(shop) else _solve_constrained)(shop, run)


def _solve_plain(shop: Shop, run: Run) -> None:
    """Iterated greedy both ways; then tabu search reaches the schedules that no decoder gives."""
    searches, iterations = start_both_ways(shop, run), 10
    if run.stopped:
        return
    graph = graph_of(shop)
    memory = memory_for(graph)
    while not run.stopped:
        searches.sort(key=lambda search: search[1].record[0])
        for (line, walk), turns in zip(searches, (3, 1), strict=True):
            iterate(line, walk, run, turns * iterations, _REMOVED, _TEMPERATURE)
        line, walk = min(searches, key=lambda search: search[1].record[0])
        if run.spend(1):
            order, machines = offer(line, run, walk.best)
            start = order.astype(np.uint32), (graph.first_option[:-1] + machines).astype(np.uint32)
            tabu_search(graph, memory, run, *start, _PATIENCE * iterations, _TENURE)
        iterations = int(iterations * _GROWTH)


def _solve_constrained(shop: Shop, run: Run) -> None:
    """Ever wider beams, each result polished by iterated greedy.

    No setting of the beam's guide suits every shop, so each round varies the best one so far.
    """
    run.spend(1)
    offer(line_of(shop, False), run, np.argsort(shop.ready, kind="stable"))
    settings = dict.fromkeys((False, True), np.array([8.0, 1.5, 1.0]))
    records, effort = dict.fromkeys(settings, NEVER), 1.0
    while not run.stopped:
        leader = min(records, key=records.__getitem__)
        for mirrored in (leader, not leader, leader):
            factors = np.array([spread ** (2 * run.random() - 1) for spread in (2, 1.3, 2)])
            focus, reach, ending = tried = (settings[mirrored] * factors).clip(0.1, 100)
            line = line_of(shop, mirrored, focus)
            effort *= _GROWTH
            width = min(int(effort), widest_beam(line))
            makespan, sequence = beam_search(line, run, width, reach, ending)
            if run.stopped:
                return
            if makespan < records[mirrored]:
                records[mirrored], settings[mirrored] = makespan, tried
            walk = start_walk(line, sequence)
            iterate(line, walk, run, int(_POLISH * effort) + 1, _REMOVED, _TEMPERATURE)
