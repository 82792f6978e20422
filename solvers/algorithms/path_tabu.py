"""Critical-path tabu search in a small memetic algorithm, for flexible and classic job shops.

An iteration moves one operation of a critical path: within its machine (the N7 moves of Zhang, Li,
Guan and Rao 2007) or to another (the k-insertions of Mastrolilli and Gambardella 2000). Each move
that is estimated counts as an evaluation. Tabu searches start from points on the path between two
members of a population, in the manner of Peng, Lü and Cheng (2015).
"""

from typing import Annotated, NamedTuple

from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.strong.tabu.memetic import PATIENCE, POPULATION, TENURE, solve_job_shop

REVISION = "075a900dd7f92234"


class PathTabuParams(NamedTuple):
    population: Annotated[
        int, Param("Schedules kept for recombination", low=2, high=1000, search=(2, 30), log=True)
    ] = POPULATION
    patience: Annotated[
        int,
        Param("Moves without a gain that end a tabu search", low=1, search=(200, 50000), log=True),
    ] = PATIENCE
    tenure: Annotated[
        int,
        Param(
            "Undoing a move is tabu for 1 to 2 times this long", low=1, high=10**6, search=(2, 30)
        ),
    ] = TENURE


@solver(needs=Feature.ROUTES | Feature.MAKESPAN)
def search(shop: Shop, run: Run, params: PathTabuParams) -> None:
    solve_job_shop(shop, run, *params)
