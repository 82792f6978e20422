"""A small population of schedules, each improved by tabu search, and children between them."""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Shop
from solvers.strong.tabu.graph import Graph, Nodes, graph_of
from solvers.strong.tabu.moves import memory_for
from solvers.strong.tabu.search import tabu_search

POPULATION, PATIENCE, TENURE = 8, 2000, 5
#: Two schedules are close relatives if at most this share of operations follow another one.
CLOSE = 0.15


class Member(NamedTuple):
    makespan: int
    order: Nodes
    option: Nodes


def solve_job_shop(
    shop: Shop,
    run: Run,
    population: int = POPULATION,
    patience: int = PATIENCE,
    tenure: int = TENURE,
) -> None:
    """Evolve until the run stops."""
    graph = graph_of(shop, run.instance.features)
    memory = memory_for(graph)

    def improved(order: Nodes, option: Nodes) -> Member:
        return Member(
            tabu_search(graph, memory, run, order, option, patience, tenure), order, option
        )

    members = [improved(*_dispatch(graph, run))]
    while not run.stopped:
        while len(members) < population and not run.stopped:
            members.append(improved(*_dispatch(graph, run)))
        stale = 0
        while stale < 3 * population and not run.stopped:
            first, second = (members[index] for index in run.permutation(population)[:2])
            child = improved(*_relink(graph, run, first, second))
            stale = 0 if _admit(graph, members, child) else stale + 1
        members, patience = [], min(2 * patience, NEVER)


@kernel
def _dispatch(graph: Graph, run: Run) -> tuple[Nodes, Nodes]:
    """Step by step, the jobs in a random order, each on a machine that is fast and soon free."""
    first = graph.first_operation
    order, option = np.empty(len(graph.order), np.uint32), np.empty(len(graph.order), np.uint32)
    free = np.empty(len(graph.end), np.int64)  # by node: when that operation or machine is done
    for node in range(len(free)):
        free[node] = graph.end[node] if node >= len(order) else 0
    jobs, placed, step = run.permutation(len(first) - 1), 0, 0
    while placed < len(order):
        for job in jobs:
            operation, least = first[job] + step, NEVER
            if operation >= first[job + 1]:
                continue
            for each in range(graph.first_option[operation], graph.first_option[operation + 1]):
                start = max(free[graph.job_before[operation]], free[graph.option_ring[each]])
                if start + 3 * graph.option_time[each] < least:
                    least, option[operation] = start + 3 * graph.option_time[each], each
                    free[operation] = start + graph.option_time[each]
            free[graph.option_ring[option[operation]]] = free[operation]
            order[placed] = operation
            placed += 1
        step += 1
    return order, option


@kernel
def _uniform(run: Run, count: int) -> Floats:
    numbers = np.empty(count, np.float64)
    for index in range(count):
        numbers[index] = run.random()
    return numbers


def _ranks(member: Member) -> Nodes:
    ranks = np.empty_like(member.order)
    ranks[member.order] = np.arange(len(ranks))
    return ranks


def _relink(graph: Graph, run: Run, first: Member, second: Member) -> tuple[Nodes, Nodes]:
    """A schedule between two others. Each job has its own point on the path between them."""
    steps = np.diff(graph.first_operation)
    share = np.repeat(_uniform(run, len(steps)), steps)
    ranks = share * _ranks(first) + (1 - share) * _ranks(second)
    option = np.where(_uniform(run, len(share)) < share, first.option, second.option)
    return np.argsort(ranks, kind="stable").astype(np.uint32), option


def _places(graph: Graph, member: Member) -> Nodes:
    """For each operation, the one before it if all machines' sequences are put end to end."""
    rings = graph.option_ring[member.option[member.order]]
    chain = member.order[np.argsort(rings, kind="stable")]
    leaders = np.empty_like(chain)
    leaders[chain] = np.roll(chain, 1)
    return leaders


def _admit(graph: Graph, members: list[Member], child: Member) -> bool:
    """The child replaces a close relative, or else the worst. True if it was better than that."""
    leaders = _places(graph, child)
    distances = [np.count_nonzero(_places(graph, member) != leaders) for member in members]
    rival = min(range(len(members)), key=distances.__getitem__)
    if distances[rival] > CLOSE * len(leaders):
        rival = max(range(len(members)), key=lambda index: members[index].makespan)
    gain = members[rival].makespan - child.makespan
    if gain >= 0:
        members[rival] = child
    return gain > 0
