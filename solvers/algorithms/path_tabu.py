"""Critical-path tabu search in a small memetic algorithm, for flexible and classic job shops.

An iteration moves one operation of a critical path: within its machine (the N6 moves of Balas and
Vazacopoulos 1998) or to another (the k-insertions of Mastrolilli and Gambardella 2000). Each move
that is estimated counts as an evaluation. Tabu searches start from children of two members of a
population, which must differ less and less as the budget runs out (Constantino and Segura 2022).
`population` and `patience` hold for 400 operations and 4 million moves, and are scaled from there.
"""

from typing import Annotated, NamedTuple

from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.engine.solver import always
from solvers.strong.tabu.memetic import solve_job_shop
from solvers.strong.tabu.plan import FITTED

REVISION = "path-tabu-2"


class PathTabuParams(NamedTuple):
    population: Annotated[
        int,
        Param(
            "Schedules kept for recombination, scaled to the budget",
            low=2,
            high=1000,
            search=(2, 30),
            log=True,
        ),
    ] = FITTED.population
    patience: Annotated[
        int,
        Param(
            "Moves without a gain that end a tabu search, scaled to the budget",
            low=1,
            search=(200, 50000),
            log=True,
        ),
    ] = FITTED.patience
    tenure: Annotated[
        int,
        Param(
            "Undoing a move is tabu for 1 to 2 times this long, and longer with many jobs",
            low=1,
            high=10**6,
            search=(2, 30),
        ),
    ] = FITTED.tenure


@solver(needs=Feature.ROUTES | Feature.MAKESPAN, plans_ahead=always)
def search(shop: Shop, run: Run, params: PathTabuParams) -> None:
    solve_job_shop(shop, run, FITTED._replace(**params._asdict()))
