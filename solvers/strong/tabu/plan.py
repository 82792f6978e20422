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
    tenure: int  # for a shop with next to no jobs a machine
    crowding: float  # tenure added for each job a machine
    diversity: float  # the distance required at first, as a share of that between first members
    stagger: float  # see `first_schedule`
    noise: float


#: Chosen by benchmarks/fit_tabu.py.
FITTED = Settings(
    population=10, patience=3000, tenure=5, crowding=3.0, diversity=0.5, stagger=0.5, noise=0.3
)

_REFERENCE_OPERATIONS, _REFERENCE_MOVES = 400, 4_000_000
#: One population gets at most this many moves for each operation. Then another begins.
_MOST_EFFORT = 1_000_000
#: Nanoseconds on a server core: for a move, for each operation that it retimes, for an estimate.
_MOVE, _RETIMING, _ESTIMATE = 500, 2.3, 7.5


class Plan(NamedTuple):
    population: int
    patience: int
    tenure: int
    operations: int


def plan_for(graph: Graph, run: Run, settings: Settings) -> Plan:
    """Sixteen times the budget goes to twice the members and generations, and fourfold patience."""
    operations, jobs = len(graph.order), len(graph.first_operation) - 1
    machines = len(graph.before) - operations
    estimates = 10 + len(graph.option_ring) // 8  # in a typical move
    moves = 1 / _share_of_budget(run, operations, 1, estimates)
    size = operations / _REFERENCE_OPERATIONS
    scale = math.sqrt(moves / _REFERENCE_MOVES / size)
    # However short the budget, a search should not give up while it still descends.
    patience = settings.patience * size * max(scale, 0.2)
    return Plan(
        population=max(2, round(settings.population * math.sqrt(scale))),
        patience=min(math.ceil(patience), NEVER),
        tenure=settings.tenure + round(settings.crowding * jobs / machines),
        operations=operations,
    )


def progress(plan: Plan, run: Run) -> float:
    """The work done so far, where 1 is what was planned for one population."""
    return _share_of_budget(run, plan.operations, run.iterations, run.evaluations)


def _share_of_budget(run: Run, operations: int, moves: int, estimates: int) -> float:
    nanoseconds = moves * (_MOVE + _RETIMING * operations) + estimates * _ESTIMATE
    return max(
        nanoseconds / max(run.max_seconds * 1e9, 1),
        moves / max(min(run.max_iterations, _MOST_EFFORT * operations), 1),
        estimates / max(run.max_evaluations, 1),
    )
