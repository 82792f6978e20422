"""Which scan and which beam suit a flow shop, and how they share a budget."""

from collections.abc import Callable
from typing import NamedTuple

from solvers.engine.features import NOTHING, Feature
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Shop
from solvers.strong.beam import forward_weights
from solvers.strong.beam.level import BLOCK
from solvers.strong.beam.one_end import forward_round, jobs_of
from solvers.strong.beam.rounds import widest
from solvers.strong.beam.two_ends import two_ended_round
from solvers.strong.greedy.classic import classic_greedy
from solvers.strong.greedy.iterated import iterate
from solvers.strong.greedy.walks import Walk, factory_walk, makespan_walk, sum_walk, tour_walk
from solvers.strong.incumbent import best_sequence
from solvers.strong.scans import factories, tour
from solvers.strong.scans.makespan import MakespanScan
from solvers.strong.timed_sequence import makespan_of

#: The beam's share of the budget. The rest is also the margin for a CPU slower than planned.
_BEAM_SHARE = 0.7
_GROWTH = 3
#: Transporters are short if waiting for them adds more than this many mean operations to NEH.
_SHORT = 2.0


class Greedy(NamedTuple):
    """The parameters of `ig`."""

    removed: int = 2
    temperature: float = 0.7
    partial: bool = True


class Beam(NamedTuple):
    round: Callable[[int], bool]  # of this width. True if a wider one would find no more
    evaluations: float  # of a round, for each unit of its width
    nanoseconds: float  # of an evaluation, on a server core with AVX2
    polish: float = 0  # after a round, iterated greedy gets this share of its evaluations


class Method(NamedTuple):
    needs: Feature
    walk: Callable[[Shop, Run], Walk | None]
    greedy: Greedy
    beam: Callable[[Shop, Run, Walk], Beam] | None = None
    shuns: Feature = NOTHING
    has_room: Callable[[Shop], bool] = lambda shop: True


def _two_ended(shop: Shop, run: Run, walk: Walk) -> Beam:
    timed, slowdown = walk.scan[0], 3 if Feature.SETUPS in run.instance.features else 1
    return Beam(
        round=lambda width: two_ended_round(shop, run, timed, width),
        evaluations=shop.jobs * (shop.jobs + 1),
        nanoseconds=(shop.stages + 2) * (0.3 + 15 / shop.jobs) * slowdown,
        polish=0.25,
    )


def _forward(table: Floats) -> Callable[[Shop, Run, Walk], Beam]:
    def beam(shop: Shop, run: Run, walk: Walk) -> Beam:
        jobs = jobs_of(shop, run)

        def one_round(width: int) -> bool:
            run.evaluate(forward_round(run, jobs, best_sequence(run), width, table))
            return False

        nanoseconds = 1 + 0.15 * shop.stages + (250 + 10 * shop.stages) / shop.jobs
        return Beam(one_round, shop.jobs * (shop.jobs + 1) / 2, nanoseconds)

    return beam


def _sums(line: Feature) -> dict[str, Method]:
    flow_time = Method(
        line | Feature.WEIGHTED_SUM,
        sum_walk,
        Greedy(6, 0.7, False),
        _forward(forward_weights.FLOW_TIME),
        shuns=Feature.SETUPS | Feature.LAGS,
    )
    tardiness = flow_time._replace(
        needs=flow_time.needs | Feature.DUE_DATES, beam=_forward(forward_weights.TARDINESS)
    )
    return {f"{line.name} tardiness": tardiness, f"{line.name} flow_time": flow_time}


#: The first that suits an instance is taken.
METHODS = {
    "makespan": Method(
        Feature.MAKESPAN | Feature.HEADS_AND_TAILS, makespan_walk, Greedy(), _two_ended
    ),
    "blocking": Method(
        Feature.MAKESPAN | Feature.BLOCKING,
        makespan_walk,
        Greedy(6, 0.7, False),
        _forward(forward_weights.BLOCKING),
    ),
    "no_wait": Method(
        Feature.MAKESPAN | Feature.NO_WAIT, tour_walk, Greedy(3, 0.7, False), has_room=tour.has_room
    ),
    "distributed": Method(
        Feature.MAKESPAN | Feature.FACTORIES,
        factory_walk,
        Greedy(4, 0.7, True),
        has_room=factories.has_room,
    ),
    **_sums(Feature.HEADS_AND_TAILS),
    **_sums(Feature.BLOCKING),
}


def method_for(shop: Shop, features: Feature) -> Method | None:
    suits = (each for each in METHODS.values() if each.needs in features)
    return next((each for each in suits if not each.shuns & features and each.has_room(shop)), None)


def _transporters_are_short(shop: Shop, run: Run, walk: Walk) -> bool:
    if not isinstance(walk.scan, MakespanScan) or walk.scan.timed.lags is None:
        return False
    return bool(run.best - makespan_of(walk.scan.timed) > _SHORT * shop.times.mean())


def _next_width(affordable: float, narrowest: float) -> int:
    """The first of growing widths that add up to `affordable`, or 0 if there is none."""
    width = affordable * (1 - 1 / _GROWTH)
    while width / _GROWTH >= narrowest:
        width /= _GROWTH
    return int(width) if width >= narrowest else 0


def _widen(shop: Shop, run: Run, beam: Beam, polish: Callable[[int], None]) -> None:
    """Ever wider rounds. They are planned at a nominal speed, since the clock must not steer."""
    iterations = run.max_iterations * 2.0 * shop.jobs * shop.jobs
    budget = min(run.max_seconds * 1e9 / beam.nanoseconds, run.max_evaluations, iterations)
    left, most = _BEAM_SHARE * budget - run.evaluations, widest(shop.jobs, shop.stages)
    # A round narrower than a block saves evaluations, but no time.
    narrowest: float = BLOCK if run.max_evaluations == NEVER else 1
    while width := _next_width(left / beam.evaluations, narrowest):
        before = run.evaluations
        complete = beam.round(min(width, most))
        work = run.evaluations - before
        if complete or run.stopped or width >= most:
            break
        if beam.polish:
            polish(int(beam.polish * work))
        left, narrowest = left - work, 1.5 * width


def solve_flow_shop(shop: Shop, run: Run, method: Method) -> None:
    """Rounds of the method's beam, if it has one, and then iterated greedy."""
    walk, (removed, temperature, partial) = method.walk(shop, run), method.greedy
    if walk is None:
        return

    def polish(work: int) -> None:
        if not run.stopped:
            start = best_sequence(run) if walk.solution is None else walk.solution
            cost = run.best if walk.solution is None else NEVER
            iterate(run, walk.scan, start, cost, removed, temperature * walk.unit, partial, work)

    if _transporters_are_short(shop, run, walk):
        classic_greedy(shop, run, removed, temperature)
    if method.beam and not run.stopped:
        _widen(shop, run, method.beam(shop, run, walk), polish)
    polish(NEVER)
