"""The makespan of one job order, with or without buffers, scored from heads and tails."""

from typing import NamedTuple

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints
from solvers.steps.insertion import copy
from solvers.strong import timed_sequence
from solvers.strong.scans.stretches import JOINTS, exchange_at
from solvers.strong.sweeps.descent import local_search
from solvers.strong.sweeps.sweeper import Sweeper, insert_best, makespan_of
from solvers.strong.timed_sequence import LENGTH, TimedSequence


class MakespanScan(NamedTuple):
    timed: TimedSequence
    lanes: Sweeper
    spare: Ints  # one more than there are jobs


@kernel
def load(scan: MakespanScan, solution: Ints) -> None:
    timed_sequence.assign(scan.timed, solution)


@kernel
def save(scan: MakespanScan, solution: Ints) -> None:
    copy(scan.timed.order, solution)


@kernel
def exchange_stretches(scan: MakespanScan, run: Run, count: int) -> bool:
    return _sometimes_exchange(scan, run, scan.timed.blocking)


@kernel
def _sometimes_exchange(scan: MakespanScan, run: Run, blocking: bool | None) -> bool:
    """Only without buffers, and the more seldom the more machines a joint must fit.

    As an argument, None spares the compiling of the rest.
    """
    if blocking is None:
        return False
    if run.below(max(4, scan.timed.times.shape[2])) >= 2:
        return False
    if run.spend(JOINTS * len(scan.spare) // 2):
        exchange_at(scan.timed, run.below(len(scan.spare)), scan.spare)
    return True


@kernel
def take_out(scan: MakespanScan, run: Run) -> int:
    return timed_sequence.take_out(scan.timed, run.below(scan.timed.counts[LENGTH]))


@kernel
def put_back(scan: MakespanScan, run: Run, job: int) -> int:
    if not run.spend(scan.timed.counts[LENGTH] + 1):
        return NEVER
    return insert_best(scan.lanes, scan.timed, job)


@kernel
def cost_of(scan: MakespanScan) -> int:
    return makespan_of(scan.lanes, scan.timed)


@kernel
def descend(scan: MakespanScan, run: Run, cost: int) -> int:
    return local_search(run, scan.timed, scan.lanes, cost)


@kernel
def offer(scan: MakespanScan, run: Run, cost: int) -> int:
    """With transporters the scan's makespan is only a bound, so the decoder gives the true one."""
    if scan.timed.lags is None:
        run.offer(scan.timed.order, cost)
        return cost
    return run.evaluate(scan.timed.order)
