"""Puts any cost on the scale that the papers assume, which is that of a makespan.

A makespan is positive, and a move changes it by about a processing time. Another cost may have any
sign and size, so its unit is measured. It then makes no difference to a search if the cost is
multiplied by 1,000, or if a constant is added.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop
from solvers.steps.chance import other_than
from solvers.steps.insertion import copy
from solvers.steps.moves import shift

_MAKESPAN = int(Feature.MAKESPAN)
#: Moves that are scored to measure a unit.
PROBES = 25
#: The factor by which one value moves a running median.
_DRIFT = 1.02


class Gauge(NamedTuple):
    unit: float  # the mean processing time, or the median change of another cost
    is_makespan: bool
    length: int  # jobs plus stages: about what a good makespan is, in units


#: For a search that has no sequence to measure from yet.
UNMEASURED = Gauge(1.0, False, 1)


@tight_kernel
def positive_cost(gauge: Gauge, cost: int, best: int) -> float:
    """A cost to divide by: a makespan itself, or else `length` plus the units above the best."""
    return float(cost) if gauge.is_makespan else gauge.length + (cost - best) / gauge.unit


@kernel
def measure_gauge(shop: Shop, run: Run, sequence: Ints, cost: int) -> Gauge:
    """From random shifts in a sequence of this cost. For the makespan it takes no evaluation."""
    changes = np.zeros(PROBES, np.int64)
    if not run.features & _MAKESPAN:
        probe = np.empty(shop.jobs, np.int64)
        copy(sequence, probe)
        for turn in range(PROBES):
            source = run.below(shop.jobs)
            target = other_than(run, shop.jobs, source)
            shift(probe, source, target)
            changes[turn] = run.evaluate(probe) - cost
            if changes[turn]:  # a shift that changes nothing stays, to find a way off the plateau
                shift(probe, target, source)
    return gauge_of(shop, run.features, changes)


@tight_kernel
def gauge_of(shop: Shop, features: int, changes: Ints) -> Gauge:
    """From some differences between costs."""
    is_makespan = features & _MAKESPAN != 0
    unit = _mean_time(shop) if is_makespan else _median_size(changes)
    return Gauge(unit, is_makespan, shop.jobs + shop.stages)


@tight_kernel
def follow_median(median: float, value: float) -> float:
    """Move an estimate of the recent positive values' median towards one more. It starts at 0."""
    if median == 0:
        return value
    return median * _DRIFT if value > median else median / _DRIFT


@tight_kernel
def _mean_time(shop: Shop) -> float:
    total = 0
    for job in range(shop.jobs):
        for stage in range(shop.stages):
            total += shop.times[job, stage]
    return total / (shop.jobs * shop.stages)


@tight_kernel
def _median_size(changes: Ints) -> float:
    """Of those that are not 0, or else 1. A mean would follow a few huge penalties."""
    median = 1
    for change in changes:
        smaller = others = 0
        for other in changes:
            smaller += 0 < abs(other) < abs(change)
            others += other != 0
        if 2 * smaller < others:
            median = max(median, abs(change))
    return float(median)
