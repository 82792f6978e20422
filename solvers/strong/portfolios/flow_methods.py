"""Which scan, which beam and which settings suit a flow shop and its objective."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from solvers.engine.features import NOTHING, Feature
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Shop
from solvers.strong.beam import forward_weights
from solvers.strong.beam.one_end import forward_round, jobs_of
from solvers.strong.beam.two_ends import two_ended_round
from solvers.strong.greedy.walks import Walk, factory_walk, makespan_walk, sum_walk, tour_walk
from solvers.strong.incumbent import best_sequence
from solvers.strong.scans import factories, tour
from solvers.strong.scans.makespan import MakespanScan

#: The beam's share of the budget. The rest is also the margin for a CPU slower than planned.
_BEAM_SHARE = 0.7


class Greedy(NamedTuple):
    """The parameters of `ig`."""

    removed: int
    temperature: float
    partial: bool


DEFAULTS = Greedy(2, 0.7, True)


class Beam(NamedTuple):
    round: Callable[[int], bool]  # of this width. True if a wider one would find no more
    evaluations: float  # of a round, for each unit of its width
    nanoseconds: float  # of an evaluation, on a server core with AVX2
    share: float = _BEAM_SHARE
    polish: float = 0  # after a round, iterated greedy gets this share of its evaluations


class Method(NamedTuple):
    objective: Feature  # it needs all of these
    lines: Feature  # and one of these
    walk: Callable[[Shop, Run], Walk | None]
    greedy: Greedy
    beam: Callable[[Shop, Run, Walk], Beam] | None = None
    shuns: Feature = NOTHING
    has_room: Callable[[Shop], bool] = lambda shop: True


def _two_ended(shop: Shop, run: Run, walk: Walk) -> Beam:
    assert isinstance(walk.scan, MakespanScan)
    timed, slowdown = walk.scan.timed, 3 if Feature.SETUPS in run.instance.features else 1
    return Beam(
        round=lambda width: two_ended_round(shop, run, timed, width),
        evaluations=shop.jobs * (shop.jobs + 1),
        nanoseconds=(shop.stages + 2) * (0.3 + 15 / shop.jobs) * slowdown,
        polish=0.25,
    )


def _forward(table: Floats, shop: Shop, run: Run, walk: Walk) -> Beam:
    jobs = jobs_of(shop, run)

    def one_round(width: int) -> bool:
        run.evaluate(forward_round(run, jobs, best_sequence(run), width, table))
        return False

    nanoseconds = 1 + 0.16 * shop.stages + (250 + 10 * shop.stages) / shop.jobs
    return Beam(one_round, shop.jobs * (shop.jobs + 1) / 2, nanoseconds)


def _blocking(shop: Shop, run: Run, walk: Walk) -> Beam:
    """On fewer than 200 jobs, iterated greedy soon overtakes the beam."""
    beam = _forward(forward_weights.BLOCKING, shop, run, walk)
    return beam._replace(share=beam.share * min(1, shop.jobs * shop.jobs / 200**2))


def _sums(objective: Feature, greedy: Greedy, table: Floats) -> Method:
    lines, gaps = Feature.HEADS_AND_TAILS | Feature.BLOCKING, Feature.SETUPS | Feature.LAGS
    return Method(objective, lines, sum_walk, greedy, partial(_forward, table), shuns=gaps)


#: The first that suits an instance is taken. `python -m benchmarks.fit_greedy` chooses each Greedy.
METHODS = {
    "makespan": Method(
        Feature.MAKESPAN, Feature.HEADS_AND_TAILS, makespan_walk, DEFAULTS, _two_ended
    ),
    "blocking": Method(
        Feature.MAKESPAN, Feature.BLOCKING, makespan_walk, Greedy(4, 0.7, True), _blocking
    ),
    "no_wait": Method(
        Feature.MAKESPAN, Feature.NO_WAIT, tour_walk, Greedy(8, 0.7, False), has_room=tour.has_room
    ),
    "distributed": Method(
        Feature.MAKESPAN,
        Feature.FACTORIES,
        factory_walk,
        Greedy(4, 0.7, True),
        has_room=factories.has_room,
    ),
    "tardiness": _sums(
        Feature.WEIGHTED_SUM | Feature.DUE_DATES, Greedy(8, 1.4, True), forward_weights.TARDINESS
    ),
    "flow_time": _sums(Feature.WEIGHTED_SUM, Greedy(8, 1.4, True), forward_weights.FLOW_TIME),
}


def method_for(shop: Shop, features: Feature) -> Method | None:
    for each in METHODS.values():
        if each.objective in features and each.lines & features and not each.shuns & features:
            return each if each.has_room(shop) else None
    return None
