"""How the beam search and iterated greedy are started, and how they share a budget."""

from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Shop
from solvers.strong.beam.level import BLOCK
from solvers.strong.beam.rounds import widest
from solvers.strong.beam.two_ends import two_ended_round
from solvers.strong.incumbent import best_sequence
from solvers.strong.greedy.classic import classic_greedy
from solvers.strong.greedy.iterated import iterate
from solvers.strong.greedy.sweep import open_sweeper
from solvers.strong.scans.makespan import MakespanScan
from solvers.strong.timed_sequence import TimedSequence, makespan_of, start_sequence

REMOVED, TEMPERATURE = 2, 0.7
#: The beam's share of the budget. The rest is also the margin for a CPU slower than planned.
_BEAM_SHARE = 0.7
_GROWTH = 3
#: After a round, iterated greedy gets this many evaluations for each of the round's.
_POLISH = 0.25
#: Transporters are short if waiting for them adds more than this many mean operations to NEH.
_SHORT = 2.0


def _transporters_are_short(shop: Shop, run: Run, timed: TimedSequence) -> bool:
    return timed.lags is not None and run.best - makespan_of(timed) > _SHORT * shop.times.mean()


def _nominal_evaluations(shop: Shop, run: Run) -> float:
    """The budget in the beam's evaluations, at a fixed rate for a server core with AVX2."""
    slowdown = 3 if Feature.SETUPS in run.instance.features else 1
    nanoseconds = (shop.stages + 2) * (0.3 + 15 / shop.jobs) * slowdown
    iterations = run.max_iterations * 2.0 * shop.jobs * shop.jobs
    return min(run.max_seconds * 1e9 / nanoseconds, run.max_evaluations, iterations)


def _next_width(affordable: float, narrowest: float) -> int:
    """The first of growing widths that add up to `affordable`, or 0 if there is none."""
    width = affordable * (1 - 1 / _GROWTH)
    while width / _GROWTH >= narrowest:
        width /= _GROWTH
    return int(width) if width >= narrowest else 0


def greedy_alone(shop: Shop, run: Run, removed: int, temperature: float, partial: bool) -> None:
    """Iterated greedy from NEH. `temperature` is in tenths of the mean processing time."""
    timed = start_sequence(shop, run)
    if _transporters_are_short(shop, run, timed):
        classic_greedy(shop, run, removed, temperature)
    elif not run.stopped:
        temperature = temperature * float(shop.times.mean()) / 10
        scan = MakespanScan(timed, open_sweeper(timed, run))
        iterate(run, scan, best_sequence(run), run.best, removed, temperature, partial, NEVER)


def beam_and_greedy(shop: Shop, run: Run) -> None:
    """Ever wider rounds of the beam, each polished by iterated greedy, which also gets the rest."""
    timed, temperature = start_sequence(shop, run), TEMPERATURE * float(shop.times.mean()) / 10
    if _transporters_are_short(shop, run, timed):
        classic_greedy(shop, run, REMOVED, TEMPERATURE)
    if run.stopped:
        return
    scan = MakespanScan(timed, open_sweeper(timed, run))
    left = _BEAM_SHARE * _nominal_evaluations(shop, run) - run.evaluations
    # A round narrower than a block saves evaluations, but no time.
    narrowest: float = BLOCK if run.max_evaluations == NEVER else 1
    while width := _next_width(left / (shop.jobs * (shop.jobs + 1)), narrowest):
        before = run.evaluations
        complete = two_ended_round(shop, run, timed, min(width, widest(shop.jobs, shop.stages)))
        work = run.evaluations - before
        if complete or run.stopped or width >= widest(shop.jobs, shop.stages):
            break
        iterate(
            run, scan, best_sequence(run), run.best, REMOVED, temperature, True, int(_POLISH * work)
        )
        left, narrowest = left - work, 1.5 * width
    if not run.stopped:
        iterate(run, scan, best_sequence(run), run.best, REMOVED, temperature, True, NEVER)
