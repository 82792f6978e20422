"""Members of a population: how far apart they are, their children, and who survives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints
from solvers.strong.tabu.graph import Graph, Nodes, link
from solvers.strong.tabu.starts import uniform

#: An operation on another machine is as far off as one that is this many places away on its own.
_OTHER_MACHINE = 4


class Member(NamedTuple):
    makespan: int
    option: Nodes
    rank: Ints  # [operation]: its place among all, by the middle of its earliest and latest start
    place: Ints  # [operation]: its place on its machine


def member_of(graph: Graph, order: Nodes, option: Nodes) -> Member:
    """Ranks follow time, so that those of two schedules can be mixed."""
    graph.order[:], graph.option[:] = order, option
    makespan, numbers = link(graph), np.arange(len(order))
    order = order[np.argsort(graph.end[order] - graph.tail[order], kind="stable")]
    rings = graph.option_ring[option[order]]
    queues = np.argsort(rings, kind="stable")
    rank, place = np.empty_like(numbers), np.empty_like(numbers)
    rank[order] = numbers
    place[order[queues]] = numbers - np.searchsorted(rings[queues], rings[queues])
    return Member(makespan, option, rank, place)


def distance(first: Member, second: Member) -> int:
    """By how many places the operations differ, in all."""
    shifts = np.abs(first.place - second.place)
    return int(np.where(first.option == second.option, shifts, _OTHER_MACHINE).sum())


def child_of(graph: Graph, run: Run, first: Member, second: Member) -> tuple[Nodes, Nodes]:
    """Each job keeps the ranks and machines that it has in one of the two, chosen at random."""
    steps = np.diff(graph.first_operation)
    from_first: NDArray[np.bool_] = np.repeat(uniform(run, len(steps)) < 0.5, steps)
    order = np.argsort(np.where(from_first, first.rank, second.rank), kind="stable")
    return order.astype(np.uint32), np.where(from_first, first.option, second.option)


def survivors(run: Run, candidates: list[Member], count: int, apart: float) -> list[Member]:
    """Again and again the best that is `apart` from all those chosen, or else the farthest.

    This is the replacement of Constantino and Segura (2022). Of equals, the earlier is preferred.
    """
    waiting = sorted(candidates, key=lambda member: member.makespan)
    nearest = [NEVER] * len(waiting)
    chosen: list[Member] = []
    while len(chosen) < count and run.spend(0):
        enough = min(apart, max(nearest))
        index = next(index for index, gap in enumerate(nearest) if gap >= enough)
        chosen.append(waiting.pop(index))
        del nearest[index]
        gaps = (distance(chosen[-1], member) for member in waiting)
        nearest = list(map(min, nearest, gaps))
    return chosen
