"""How a budget is divided among the population, the length of each search and the generations.

Seconds are turned into moves at a fixed nominal speed, and progress is counted work. The clock
never steers the search, so a run can be replayed.
"""

import math
from typing import NamedTuple

from solvers.engine.run import Run
from solvers.engine.shop import NEVER
from solvers.strong.tabu.graph import Graph


class Settings(NamedTuple):
    population: int  # for the reference shop and budget
    patience: int  # the same
    tenure: int  # before the next two are added
    crowding: float  # tenure for each job that there is to a machine
    flexibility: float  # tenure for each further machine that an average operation can use
    diversity: float  # the distance required at first, as a share of that between first members
    stagger: float  # see `first_schedule`
    noise: float


#: Chosen by benchmarks/fit_tabu.py.
FITTED = Settings(
    population=10,
    patience=2000,
    tenure=5,
    crowding=1.0,
    flexibility=3.0,
    diversity=0.5,
    stagger=1.0,
    noise=0.1,
)

_REFERENCE_OPERATIONS, _REFERENCE_MOVES = 400, 4_000_000
_LEAST_PATIENCE = 0.2
#: One population gets at most this many moves for each operation. Then another begins.
_MOST_EFFORT = 1_000_000
#: Nanoseconds on a server core: for a move, in it for each option of the shop, for an estimate.
_MOVE, _OPTION, _ESTIMATE = 650, 2.7, 9.0


class Plan(NamedTuple):
    population: int
    patience: int
    tenure: int


def plan_for(graph: Graph, run: Run, settings: Settings) -> Plan:
    """Sixteen times the budget goes to twice the members and generations, and fourfold patience."""
    operations, jobs = len(graph.order), len(graph.first_operation) - 1
    machines = len(graph.before) - operations
    options = len(graph.option_ring)
    estimates = 10 + options // 16  # in a typical move
    moves = 1 / _share_of_budget(graph, run, 1, estimates)
    size = operations / _REFERENCE_OPERATIONS
    scale = math.sqrt(moves / _REFERENCE_MOVES / size)
    # However small the budget or the shop, a search should not give up while it still descends.
    patience = settings.patience * max(size * scale, _LEAST_PATIENCE * max(size, 1))
    longer = settings.crowding * jobs / machines + settings.flexibility * (options / operations - 1)
    return Plan(
        population=max(2, round(settings.population * math.sqrt(scale))),
        patience=min(math.ceil(patience), NEVER),
        tenure=settings.tenure + round(longer),
    )


def progress(graph: Graph, run: Run) -> float:
    """The work done so far, where 1 is what was planned for one population."""
    return _share_of_budget(graph, run, run.iterations, run.evaluations)


def _share_of_budget(graph: Graph, run: Run, moves: int, estimates: int) -> float:
    nanoseconds = moves * (_MOVE + _OPTION * len(graph.option_ring)) + estimates * _ESTIMATE
    return max(
        nanoseconds / max(run.max_seconds * 1e9, 1),
        moves / max(min(run.max_iterations, _MOST_EFFORT * len(graph.order)), 1),
        estimates / max(run.max_evaluations, 1),
    )
