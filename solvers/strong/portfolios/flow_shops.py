"""How a flow shop's beam search and iterated greedy share a budget."""

from collections.abc import Callable

from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Shop
from solvers.strong.beam.level import BLOCK
from solvers.strong.beam.rounds import widest
from solvers.strong.greedy.classic import classic_greedy
from solvers.strong.greedy.iterated import iterate
from solvers.strong.greedy.walks import Walk
from solvers.strong.incumbent import best_sequence
from solvers.strong.portfolios.flow_methods import Beam, Method
from solvers.strong.scans.makespan import MakespanScan
from solvers.strong.timed_sequence import makespan_of

_GROWTH = 3
#: Transporters are short if waiting for them adds more than this many mean operations to NEH.
_SHORT = 2.0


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
    left, most = beam.share * budget - run.evaluations, widest(shop.jobs, shop.stages)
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
    walk, greedy = method.walk(shop, run), method.greedy
    if walk is None:
        return

    def polish(work: int) -> None:
        if not run.stopped:
            start = best_sequence(run) if walk.solution is None else walk.solution
            cost = run.best if walk.solution is None else NEVER
            scaled = greedy._replace(temperature=greedy.temperature * walk.unit)
            iterate(run, walk.scan, start, cost, *scaled, work)

    if _transporters_are_short(shop, run, walk):
        classic_greedy(shop, run, greedy.removed, greedy.temperature)
    if method.beam and not run.stopped:
        _widen(shop, run, method.beam(shop, run, walk), polish)
    polish(NEVER)
