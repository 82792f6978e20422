"""Iterative beam search that builds the sequence from both ends, in ever wider rounds.

Source: Libralesso, Focke, Secardin and Jost (2022), European Journal of Operational Research
301(1). It departs from them in its guide, which weighs each machine's slack and buffer, and in
growing the end whose children keep less slack. It starts from NEH, an iteration is one round, and
it uses no random numbers. A round that drops no node for lack of width proves the best schedule
optimal; with transporters only if none of them holds it up, and with setups never. It ends there,
or when a round as wide as 400 MB allow gains nothing.

The guide's weights were fitted on generated instances with Taillard's distribution and sizes.
"""

from typing import Annotated, NamedTuple

from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.engine.solver import always
from solvers.strong.beam.rounds import widest
from solvers.strong.beam.two_ends import two_ended_round
from solvers.strong.timed_sequence import start_sequence

REVISION = "beam-2"


class BeamParams(NamedTuple):
    width: Annotated[
        int, Param("Nodes kept at each level in the first round", low=1, search=(1, 256), log=True)
    ] = 16
    growth: Annotated[
        float,
        Param("Factor by which the width grows each round", low=1.1, high=100, search=(1.5, 4)),
    ] = 2.0


@solver(needs=Feature.HEADS_AND_TAILS | Feature.MAKESPAN, plans_ahead=always)
def search(shop: Shop, run: Run, params: BeamParams) -> None:
    most = widest(shop.jobs, shop.stages)
    timed, width = start_sequence(shop, run), min(params.width, most)
    while run.next_iteration():
        before = run.best
        if two_ended_round(shop, run, timed, width) or (width == most and run.best == before):
            return
        width = min(max(width + 1, int(width * params.growth)), most)
