"""Thirty-two insertion scans at once: each lane takes another job out of the same sequence.

A lane's job that moves towards the back has the sequence's own tails behind it, and only the heads
change. One sweep from each end therefore scores every move, and stores nothing but a row of heads.

There are two kinds of sweeper, which give the functions declared here. One sweeper can serve any
number of sequences of the same jobs.
"""

import numpy as np

from solvers.engine.dispatch import given_by
from solvers.engine.run import Run
from solvers.strong.sweeps import gap_sweep, plain_sweep
from solvers.strong.sweeps.gap_sweep import GapSweeper
from solvers.strong.sweeps.plain_sweep import PlainSweeper
from solvers.strong.timed_sequence import TimedSequence

LANES = plain_sweep.LANES
LANE_TYPES = np.uint16, np.uint32, np.int64

#: The lanes' memory, in the narrowest type that holds every makespan they can meet.
Sweeper = PlainSweeper | GapSweeper
_from_sweeper = given_by(PlainSweeper, GapSweeper, tight=True)


def open_sweeper(timed: TimedSequence, run: Run) -> Sweeper:
    """Memory for a search from the best sequence so far. It is of no use if the run has stopped."""
    jobs, makespan = len(timed.order), run.best
    # Moving a job adds to a path at most that job's times and lags, and three setups.
    reach = int(
        (timed.times[0] if timed.lags is None else timed.times[0] + timed.lags[0]).sum(1).max()
    )
    if timed.blocking:  # and without buffers, one time of a job that blocks it
        reach += int(timed.times.max())
    if timed.setups is not None:
        reach += 3 * max(int(row.max()) if run.spend(0) else 0 for row in timed.setups)
    largest = max(makespan + 2 * reach, jobs) + 1
    kind = next(k for k in LANE_TYPES if largest <= np.iinfo(k).max)
    if timed.lags is None and timed.setups is None:
        return plain_sweep.open_lanes(timed, kind, makespan + reach)
    return gap_sweep.open_lanes(timed, run, kind, makespan + reach)


@_from_sweeper
def count_batches(lanes: Sweeper, timed: TimedSequence) -> int:
    """How many sweeps it takes to try every job."""
    raise NotImplementedError


@_from_sweeper
def fill_lanes(lanes: Sweeper, timed: TimedSequence, batch: int, most: int) -> int:
    """Give at most `most` lanes a job of this batch, and say how many moves they will score.

    The sequence must have at least two jobs.
    """
    raise NotImplementedError


@_from_sweeper
def make_best_move(lanes: Sweeper, timed: TimedSequence, makespan: int, chance: int) -> int:
    """Sweep, make the best move even if it only equals the makespan, and return the new one.

    The search for it begins at the lane and position that `chance` names, which breaks ties. It is
    below LANES times the length. The makespan must not be above the sweeper's ceiling.
    """
    raise NotImplementedError


@_from_sweeper
def makespan_of(lanes: Sweeper, timed: TimedSequence) -> int:
    """As in `timed_sequence`, but from the sweeper's own heads if it has any."""
    raise NotImplementedError


@_from_sweeper
def insert_best(lanes: Sweeper, timed: TimedSequence, job: int) -> int:
    """As in `timed_sequence`, likewise."""
    raise NotImplementedError
