"""Opens a Run for a search, and reads it once the search has returned."""

import time
from typing import Any, NamedTuple

import numpy as np
from numba.experimental import structref

from solvers.engine.checkpoints import SIXTIETHS
from solvers.engine.compiling import kernel
from solvers.engine.lent import take_ownership
from solvers.engine.run import CURVE_POINTS, RUN, Run
from solvers.engine.scoring import Scoring
from solvers.engine.shop import NEVER, Floats, Ints, Shop


class Limits(NamedTuple):
    """Each becomes the Run's field of that name, or with `max_` before it."""

    seconds: float
    iterations: int
    evaluations: int
    budgeted: bool
    lower_bound: int
    deadline: float
    cut: int  # in a replay the check to stop at, or 0 for none; else -1
    floor: int


class Clock(NamedTuple):
    id: int  # for clock_gettime
    origin: Floats


def open_run(
    shop: Shop, scoring: Scoring, limits: Limits, clock: Clock, seed: int, guarded: bool
) -> Run:
    take_ownership(run := _new_run(shop, scoring, limits, clock, seed, guarded))
    return run


@kernel
def _new_run(
    shop: Shop, scoring: Scoring, limits: Limits, clock: Clock, seed: int, guarded: bool
) -> Run:
    run: Run = structref.new(RUN)
    run.shop, run.seed, run.guarded = shop, seed, guarded
    run.scratch, run.makespan_address = np.empty(scoring.scratch_size, np.int64), scoring.makespan
    run.scan_address, run.complete_address = scoring.scan, scoring.complete
    run.reduce_address, run.cost_address, run.terms = scoring.reduce, scoring.cost, scoring.terms
    run.needs_all_jobs, run.features = scoring.needs_all_jobs, scoring.features
    run.due, run.weights = _copied(scoring.due), _copied(scoring.weights)
    run.max_seconds, run.max_iterations = limits.seconds, limits.iterations
    run.max_evaluations, run.budgeted = limits.evaluations, limits.budgeted
    run.lower_bound, run.deadline, run.floor = limits.lower_bound, limits.deadline, limits.floor
    run.iterations = run.evaluations = run.checks = run.points = 0
    run.asked = run.asked_here = run.improvements = run.improvements_here = 0
    run.best = run.kept = NEVER
    run.stopped, run.explicit, run.stretch_end = False, False, 0.0
    run.random_state = np.uint64(seed)
    run.random_state = np.uint64(run.random() * 2.0**53)  # so that near seeds share no stream
    run.clock, run.origin, run.cut = clock.id, clock.origin, max(limits.cut, 0)
    run.pacer = time.CLOCK_MONOTONIC
    run.next_reading = 0.0 if limits.cut < 0 and run.max_seconds < np.inf else np.inf
    operations, trips = shop.first_operation[shop.jobs], shop.jobs * len(shop.transporters)
    run.sequence = np.empty(shop.jobs, np.int64)
    run.candidate = np.empty(shop.jobs, np.int64)
    run.scores = np.empty(shop.jobs, np.int64)
    run.all_jobs = np.arange(shop.jobs)
    run.padded = np.empty(shop.jobs, np.int64)
    run.completions = np.empty(shop.jobs, np.int64)
    run.machines = np.empty(operations, np.int64)
    run.starts = np.empty(operations, np.int64)
    run.transporters = np.empty(trips, np.int64)
    run.departures = np.empty(trips, np.int64)
    run.transporters[:] = run.departures[:] = -1
    run.curve = np.empty((CURVE_POINTS, 3), np.float64)
    run.checkpoints = np.empty((SIXTIETHS, 3), np.float64)
    for row in range(SIXTIETHS):
        run.checkpoints[row, 2] = NEVER
    return run


@kernel
def _copied(source: Ints) -> Ints:
    target = np.empty(len(source), np.int64)
    for index in range(len(source)):
        target[index] = source[index]
    return target


class Ending(NamedTuple):
    """A run once its search has returned. Most fields are the Run's own."""

    kept: int
    best: int
    lower_bound: int
    iterations: int
    evaluations: int
    cut: int
    announced: int  # evaluations that the search itself asked `spend` for
    offered: int  # improvements that it had scored by itself
    stopped: bool
    explicit: bool
    sequence: Ints
    machines: Ints
    starts: Ints
    transporters: Ints
    departures: Ints
    curve: Floats
    checkpoints: Floats


def close_run(run: Run) -> Ending:
    return Ending._make(_ending(run))


@kernel
def _ending(run: Run) -> tuple[Any, ...]:
    cut = run.cut if run.cut == run.checks else 0
    counts = (run.kept, run.best, run.lower_bound, run.iterations, run.evaluations, cut)
    own = (run.asked - run.asked_here, run.improvements - run.improvements_here)
    arrays = (run.sequence, run.machines, run.starts, run.transporters, run.departures)
    points = (run.curve[: run.points], run.checkpoints)
    return counts + own + (run.stopped, run.explicit) + arrays + points
