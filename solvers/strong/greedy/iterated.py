"""Iterated greedy, for every problem that has a scan in `strong/scans`.

A scan holds one solution, whole or with jobs taken out, and gives the functions declared here.
Outside a scan a solution is an array of numbers, which is mostly the sequence of the jobs.
"""

from typing import get_args

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.dispatch import given_by
from solvers.engine.lanes import as_int
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints
from solvers.strong.scans.factories import FactoryScan
from solvers.strong.scans.makespan import MakespanScan
from solvers.strong.scans.sums import SumScan
from solvers.strong.scans.tour import TourScan

Scan = MakespanScan | SumScan | TourScan | FactoryScan
_from_scan = given_by(*get_args(Scan))


@_from_scan
def load(scan: Scan, solution: Ints) -> None:
    """Take over a whole solution."""


@_from_scan
def save(scan: Scan, solution: Ints) -> None:
    """Write out the whole solution that it holds."""


@_from_scan
def exchange_stretches(scan: Scan, run: Run, count: int) -> bool:
    """Disturb the solution by moving whole stretches of it, or say False to have jobs taken out."""
    return False


@_from_scan
def take_out(scan: Scan, run: Run) -> int:
    """Remove a random job, and return it. A scan that always exchanges stretches needs none."""
    return 0


@_from_scan
def put_back(scan: Scan, run: Run, job: int) -> int:
    """Insert it at its best position. Returns the cost, or NEVER if the budget has no room."""
    return NEVER


@_from_scan
def cost_of(scan: Scan) -> int:
    """The cost of the jobs that it holds."""
    raise NotImplementedError


@_from_scan
def descend(scan: Scan, run: Run, cost: int) -> int:
    """Make improving moves until none is left, and return the new cost."""
    raise NotImplementedError


@_from_scan
def offer(scan: Scan, run: Run, cost: int) -> int:
    """Offer the whole solution to the run, and return the cost by which it is to be judged."""
    raise NotImplementedError


@kernel
def build(run: Run, scan: Scan, jobs: Ints, solution: Ints) -> None:
    """Put all jobs into an empty scan, as NEH does."""
    for job in jobs:
        put_back(scan, run, job)
    save(scan, solution)


@kernel
def iterate(
    run: Run,
    scan: Scan,
    current: Ints,
    cost: int,
    removed: int,
    temperature: float,
    partial: bool,
    work: int,
) -> int:
    """Search on from `current` for about `work` evaluations, and return its cost then.

    `temperature` is in units of the cost. `partial` adds a local search before the rebuilding.
    """
    until, taken = run.evaluations + work, np.empty(min(removed, len(run.sequence)), np.int64)
    load(scan, current)
    tried = cost_of(scan)
    while True:
        tried = offer(scan, run, descend(scan, run, tried))
        if tried <= cost or run.random() < np.exp((cost - tried) / temperature):
            save(scan, current)
            cost = tried
        if run.evaluations >= until or not run.next_iteration():
            return cost
        load(scan, current)
        if exchange_stretches(scan, run, len(taken)):
            tried = cost_of(scan)
            continue
        for count in range(len(taken)):
            taken[count] = take_out(scan, run)
        if partial:
            descend(scan, run, cost_of(scan))
        for job in taken:
            tried = put_back(scan, run, as_int(job))
            if tried == NEVER:
                return cost
