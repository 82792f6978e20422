"""Iterated greedy on vector units: take out a few jobs, put each back at its best, and polish.

Source: Ruiz and Stützle (2007), with refinements that Fernandez-Viagas and Framinan (2019) collect:
ties broken by idle time, two jobs removed, and a local search before they go back. It departs from
them in its local search, which scans 32 jobs at once and makes the best of all their moves, even
one that only ties. Where transporters are short it scans one job at a time with the exact decoder.
Flow time, tardiness, and no-wait, blocking, distributed and hybrid flow shops have moves of their
own. All else gets a general form. `ig-classic` is the algorithm of 2007.
"""

from typing import Annotated, NamedTuple

from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.strong.greedy.general import general_greedy
from solvers.strong.greedy.stages import iterated_greedy
from solvers.strong.portfolios.flow_methods import DEFAULTS, Greedy, method_for
from solvers.strong.portfolios.flow_shops import solve_flow_shop

REVISION = "ig-2"


class GreedyParams(NamedTuple):
    removed: Annotated[int, Param("Jobs taken out in an iteration", low=1, search=(1, 8))] = (
        DEFAULTS.removed
    )
    temperature: Annotated[
        float,
        Param("Readiness to accept a worse sequence", low=0, search=(0.05, 2), log=True),
    ] = DEFAULTS.temperature
    partial_search: Annotated[
        bool,
        Param(
            "Local search before the jobs go back (only in the form with vector lanes)",
            search=(False, True),
        ),
    ] = DEFAULTS.partial


def _plans_ahead(features: Feature, params: object, budget: Budget) -> bool:
    """The no-wait tour's assignment bound gets a share of the time."""
    return budget.timed and Feature.NO_WAIT | Feature.MAKESPAN in features


@solver(needs=Feature.SEQUENCES, plans_ahead=_plans_ahead)
def search(shop: Shop, run: Run, params: GreedyParams) -> None:
    if method := method_for(shop, run.instance.features):
        solve_flow_shop(shop, run, method._replace(greedy=Greedy(*params), beam=None))
    elif Feature.MAKESPAN | Feature.PARALLEL_STAGES in run.instance.features:
        iterated_greedy(shop, run, params.removed, params.temperature)
    else:
        general_greedy(shop, run, params.removed, params.temperature)
