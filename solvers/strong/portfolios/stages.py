"""The strongest mix of methods for a hybrid flow shop, in rounds that grow longer."""

import numpy as np

from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Shop
from solvers.strong.beam.stages import beam_search, widest_beam
from solvers.strong.greedy.stages import iterate, start_both_ways, start_walk
from solvers.strong.staged.shop import is_plain, staged_shop
from solvers.strong.staged.timing import offer
from solvers.strong.tabu.graph import graph_of
from solvers.strong.tabu.moves import memory_for
from solvers.strong.tabu.search import tabu_search

_REMOVED, _TEMPERATURE, _TENURE = 2, 0.3, 4
_GROWTH = 1.25  # of each round over the one before
_PATIENCE = 150  # tabu moves without a gain, for each iteration of iterated greedy
_POLISH = 0.1  # iterations of iterated greedy, for each unit of the beam's width


def solve_hybrid(shop: Shop, run: Run) -> None:
    (_solve_plain if is_plain(run.instance.features) else _solve_constrained)(shop, run)


def _solve_plain(shop: Shop, run: Run) -> None:
    """Iterated greedy both ways; then tabu search reaches the schedules that no decoder gives."""
    searches, iterations = start_both_ways(shop, run), 10
    if run.stopped:
        return
    graph = graph_of(shop, run.instance.features)
    memory = memory_for(graph, thorough=True)
    while not run.stopped:
        searches.sort(key=lambda search: search[1].record[0])
        for (staged, walk), turns in zip(searches, (3, 1), strict=True):
            iterate(staged, walk, run, turns * iterations, _REMOVED, _TEMPERATURE)
        staged, walk = min(searches, key=lambda search: search[1].record[0])
        if run.spend(1):
            order, machines = offer(staged, run, walk.best)
            start = order.astype(np.uint32), (graph.first_option[:-1] + machines).astype(np.uint32)
            tabu_search(graph, memory, run, *start, _PATIENCE * iterations, _TENURE)
        iterations = int(iterations * _GROWTH)


def _solve_constrained(shop: Shop, run: Run) -> None:
    """Ever wider beams, each result polished by iterated greedy.

    No setting of the beam's guide suits every shop, so each round varies the best one so far.
    """
    features = run.instance.features
    run.spend(1)
    offer(staged_shop(shop, features, False), run, np.argsort(shop.ready, kind="stable"))
    settings = dict.fromkeys((False, True), np.array([8.0, 1.5, 1.0]))
    records, effort = dict.fromkeys(settings, NEVER), 1.0
    while not run.stopped:
        leader = min(records, key=records.__getitem__)
        for mirrored in (leader, not leader, leader):
            factors = np.array([spread ** (2 * run.random() - 1) for spread in (2, 1.3, 2)])
            focus, reach, ending = tried = (settings[mirrored] * factors).clip(0.1, 100)
            staged = staged_shop(shop, features, mirrored, focus)
            effort *= _GROWTH
            width = min(int(effort), widest_beam(staged))
            makespan, sequence = beam_search(staged, run, width, reach, ending)
            if run.stopped:
                return
            if makespan < records[mirrored]:
                records[mirrored], settings[mirrored] = makespan, tried
            walk = start_walk(staged, sequence)
            iterate(staged, walk, run, int(_POLISH * effort) + 1, _REMOVED, _TEMPERATURE)
