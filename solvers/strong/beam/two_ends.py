"""A round of the beam that builds a sequence from both ends, for the makespan with buffers."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.lanes import Rows, rows
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints, Shop
from solvers.strong.beam.branching import ORIGIN, TwoEnds, slack_of
from solvers.strong.beam.guide import TABLES, weights_by_level
from solvers.strong.beam.level import BLOCK, Level
from solvers.strong.beam.rounds import Leaves, beam_round, trace
from solvers.strong.incumbent import best_sequence
from solvers.strong.timed_sequence import TimedSequence


def _brancher(timed: TimedSequence, rooms: Ints, weights: Floats, real: type) -> TwoEnds:
    (jobs, m), changeovers = rooms.shape, None
    if timed.setups is not None:
        changeovers = rows((2, jobs + 1, m, BLOCK), real)
        changeovers[:, jobs] = 0
    return TwoEnds(
        times=timed.times.astype(real),
        lags=None if timed.lags is None else timed.lags.astype(real),
        setups=timed.setups,
        totals=timed.times[0].sum(axis=1).astype(real),
        rooms=rooms.astype(real),
        all_weights=weights.astype(real),
        room=np.empty(m, real),
        weights=np.empty(weights.shape[1], real),
        buffer_prices=np.empty((2, m), real),
        ends=rows((2, 2, m, BLOCK), real),
        views=rows((2, m, 3, BLOCK), real),
        changeovers=changeovers,
        children=rows((jobs, 2, 2, BLOCK), real),
    )


def leaves_below(
    run: Run, timed: TimedSequence, rooms: Ints, width: int, tables: Floats = TABLES
) -> tuple[Leaves, Rows]:
    """Sequences that fit `rooms`, and by how much each stays below the target that they stand for.

    A room is the idle time that a machine can afford at a level.
    """
    times = timed.times[0, :-1]
    (jobs, m), target = times.shape, rooms[-1, 0] + times[:, 0].sum()
    real = np.float32 if target < 2**23 else np.float64  # so that every time is exact
    weights = weights_by_level(times, tables)
    tools = _brancher(timed, rooms, weights, real)
    leaves = beam_round(run, tools, jobs, np.repeat(np.array([ORIGIN, 0], real), 2 * m), width)
    return leaves, _gains(run, tools.room, leaves.level, leaves.reached)


@kernel
def _gains(run: Run, room: Rows, level: Level, count: int) -> Ints:
    gains = np.zeros(count, np.int64)
    for node in range(count):
        if not run.spend(0):
            break
        slack = np.inf
        for machine in range(len(room)):
            slack = min(slack, slack_of(room, level, node, machine))
        gains[node] = int(slack)
    return gains


@kernel
def _harvest(run: Run, bounds: Ints, trail: Rows, sequence: Ints) -> None:
    """Score the whole sequences that may be the best so far."""
    for node in range(len(bounds)):
        if bounds[node] < run.best and not run.stopped:
            trace(trail, node, sequence)
            run.evaluate(sequence)


def _rooms(shop: Shop, run: Run, timed: TimedSequence) -> Ints:
    """For each level and machine: the best makespan, less the load and the setups to come.

    Those are guessed to be as long as the setups of the best sequence so far.
    """
    rooms = np.tile(run.best - shop.times.sum(axis=0), (shop.jobs, 1))
    if timed.setups is not None and shop.jobs > 1:
        best = best_sequence(run)
        usual = shop.setups[:, best[:-1], best[1:]].mean()
        rooms -= (np.arange(shop.jobs)[::-1, None] * usual).astype(np.int64)
    return rooms


def two_ended_round(shop: Shop, run: Run, timed: TimedSequence, width: int) -> bool:
    """Look for a sequence that beats the best so far. True if a wider round would find no more."""
    rooms, target = _rooms(shop, run, timed), run.best
    if run.stopped or rooms.min() <= 0:
        return True
    leaves, gains = leaves_below(run, timed, rooms, width)
    _harvest(run, target - gains, leaves.trail, np.empty(shop.jobs, np.int64))
    # Expected setups are a guess, and prove nothing.
    if leaves.complete and timed.setups is None and not run.stopped:
        run._raise_bound(target - gains.max(initial=0))
    return leaves.complete
