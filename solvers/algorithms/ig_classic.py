"""Iterated greedy as first published, the one that papers compare against.

Source: Ruiz and Stützle (2007), European Journal of Operational Research 177(3). It starts from
NEH. An iteration takes out a few random jobs, puts each back at its earliest best position, moves
each job to its best position until that gains nothing, and accepts the result at a constant
temperature. On every problem it uses the standard decoder. `ig` is stronger.
"""

from typing import Annotated, NamedTuple

from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.strong.greedy.classic import classic_greedy

REVISION = "a7d5d725cd938f34"


class ClassicParams(NamedTuple):
    removed: Annotated[int, Param("Jobs taken out in an iteration", low=1, search=(1, 8))] = 4
    temperature: Annotated[
        float,
        Param("Readiness to accept a worse sequence", low=0, search=(0.05, 2), log=True),
    ] = 0.4


@solver(needs=Feature.SEQUENCES)
def search(shop: Shop, run: Run, params: ClassicParams) -> None:
    classic_greedy(shop, run, params.removed, params.temperature)
