"""Where iterated greedy starts on each problem. Each start gives the run its first schedule."""

from typing import NamedTuple

import numpy as np

from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop
from solvers.steps.priorities import start_order
from solvers.strong.greedy.iterated import Scan, build
from solvers.strong.incumbent import best_sequence
from solvers.strong.scans import factories, sums, tour
from solvers.strong.scans.makespan import MakespanScan
from solvers.strong.sweeps.sweeper import open_sweeper
from solvers.strong.timed_sequence import start_sequence
from solvers.strong.weights import job_weights


class Walk(NamedTuple):
    scan: Scan
    unit: float  # of the temperature
    #: None stands for the run's best sequence, whenever the walk sets out.
    solution: Ints | None = None


def _tenth_of_mean_time(shop: Shop) -> float:
    return float(shop.times.mean()) / 10


def makespan_walk(shop: Shop, run: Run) -> Walk | None:
    """From NEH. Like the others, it returns None if the run has stopped."""
    timed = start_sequence(shop, run)
    if run.stopped:
        return None
    scan = MakespanScan(timed, open_sweeper(timed, run), np.empty(shop.jobs + 1, np.int64))
    return Walk(scan, _tenth_of_mean_time(shop))


def sum_walk(shop: Shop, run: Run) -> Walk | None:
    """A delay costs every later job, so the unit grows with their weights."""
    run.evaluate(start_order(shop, run))
    unit = _tenth_of_mean_time(shop) * int(job_weights(shop, run).sum()) / 10
    return None if run.stopped else Walk(sums.open_scan(shop, run), unit)


def tour_walk(shop: Shop, run: Run) -> Walk | None:
    run.evaluate(start_order(shop, run))
    return None if run.stopped else Walk(tour.open_scan(shop, run), _tenth_of_mean_time(shop) / 3)


def factory_walk(shop: Shop, run: Run) -> Walk | None:
    """From NEH, with each job in the factory whose makespan is then least."""
    run.evaluate(start_order(shop, run))
    if run.stopped:
        return None
    scan = factories.open_scan(shop, run)
    solution = np.empty(shop.jobs + len(scan.makespans), np.int64)
    build(run, scan, best_sequence(run), solution)
    return Walk(scan, 2 * _tenth_of_mean_time(shop), solution)
