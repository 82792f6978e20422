"""A job sequence that keeps its heads and tails up to date, and insertion into it.

End 1 is end 0 in a mirror: it takes the jobs and the machines in reverse, so its heads are the
tails. Transport counts only as a lag between machines, as if transporters were never short; with
transporters a makespan here is therefore a lower bound on the true one.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.lanes import Rows, as_int, item, put
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import insert, remove

LENGTH = 2


class TimedSequence(NamedTuple):
    """The tables have one more job, of no length, that stands at both ends of the sequence."""

    times: Ints  # [end, job, machine]
    lags: Ints | None  # [end, job, machine]: the trip to that machine
    setups: Rows | None  # [before, after, machine]
    blocking: bool | None  # True if a head is when the job leaves, as there are no buffers
    order: Ints
    heads: Ints  # [end, number of jobs, machine]
    counts: Ints  # for each end up to how many jobs its heads hold, and then the LENGTH


def empty_sequence(shop: Shop, run: Run) -> TimedSequence:
    """A sequence without jobs. It is unfinished, and of no use, if the run has stopped."""
    jobs, m = shop.times.shape
    times, lags, setups = np.zeros((2, jobs + 1, m), np.int64), None, None
    times[0, :jobs], times[1, :jobs] = shop.times, shop.times[:, ::-1]
    if Feature.LAGS in run.instance.features:
        lags = np.zeros_like(times)
        lags[0, :jobs, 1:], lags[1, :jobs, 1:] = shop.transport, shop.transport[:, ::-1]
    if Feature.SETUPS in run.instance.features:
        longest = max(shop.setups[:, job].max() if run.spend(0) else 0 for job in range(jobs))
        setups = np.zeros((jobs + 1, jobs + 1, m), np.uint16 if longest < 2**16 else np.int64)
        for job in range(jobs):
            if run.spend(0):
                setups[job, :jobs] = shop.setups[:, job].T
    order, counts = np.zeros(jobs, np.int64), np.zeros(3, np.int64)
    blocking = Feature.BLOCKING in run.instance.features or None
    return TimedSequence(times, lags, setups, blocking, order, np.zeros_like(times), counts)


@tight_kernel
def job_at(timed: TimedSequence, end: int, count: int) -> int:
    """The job that is number `count`, from 1, as seen from this end."""
    length = item(timed.counts, LENGTH)
    if 1 <= count <= length:
        return item(timed.order, length - count if end else count - 1)  # type: ignore[no-any-return]
    return len(timed.order)


@tight_kernel
def link(times: Rows, end: int, before: int, after: int) -> int:
    """Where the setups between two jobs begin. They run from there in steps of 1 - 2 * end."""
    _, size, m = times.shape
    return int((after * size + before) * m + m - 1 if end else (before * size + after) * m)


@tight_kernel
def extend(timed: TimedSequence, end: int, count: int) -> None:
    """Bring an end's heads up to date as far as this many jobs."""
    (_, size, m), heads, step = timed.times.shape, timed.heads, 1 - 2 * end
    for number in range(timed.counts[end] + 1, count + 1):
        job = job_at(timed, end, number)
        setup = link(timed.times, end, job_at(timed, end, number - 1), job)
        own, row, done = (end * size + job) * m, (end * size + number) * m, 0
        for machine in range(m):
            free = item(heads, row - m + machine) + item(timed.setups, setup + step * machine)
            done = max(done + item(timed.lags, own + machine), free)
            if timed.blocking is not None and machine:
                put(heads, row + machine - 1, done)
            done += item(timed.times, own + machine)
            put(heads, row + machine, done)
        timed.counts[end] = number


@tight_kernel
def makespan_of(timed: TimedSequence) -> int:
    extend(timed, as_int(0), timed.counts[LENGTH])
    return timed.heads[0, timed.counts[LENGTH], -1]  # type: ignore[no-any-return]


@tight_kernel
def take_out(timed: TimedSequence, position: int) -> int:
    counts, length = timed.counts, timed.counts[LENGTH]
    counts[0], counts[1] = min(counts[0], position), min(counts[1], length - 1 - position)
    counts[LENGTH] -= 1
    return remove(timed.order, length, position)


@tight_kernel
def put_in(timed: TimedSequence, position: int, job: int) -> None:
    counts, length = timed.counts, timed.counts[LENGTH]
    counts[0], counts[1] = min(counts[0], position), min(counts[1], length - position)
    counts[LENGTH] += 1
    insert(timed.order, length, position, job)


@tight_kernel
def assign(timed: TimedSequence, sequence: Ints) -> None:
    """Take over a whole sequence, and keep the heads of what it shares at either end."""
    jobs, counts = len(sequence), timed.counts
    for position in range(jobs):
        if timed.order[position] != sequence[position] or counts[LENGTH] < jobs:
            timed.order[position] = sequence[position]
            counts[0], counts[1] = min(counts[0], position), min(counts[1], jobs - 1 - position)
    counts[LENGTH] = jobs


@tight_kernel
def insert_best(timed: TimedSequence, job: int) -> int:
    """Put a job at its best position, by Taillard's acceleration, and return the makespan.

    Ties go to the position that lengthens the paths across all machines least, which is close to
    the idle-time rule of Fernandez-Viagas and Framinan (2014).
    """
    (_, size, m), length, heads = timed.times.shape, timed.counts[LENGTH], timed.heads
    front = as_int(0)
    for end in range(2):
        extend(timed, end, length)
    best, least, least_delay = 0, NEVER, NEVER
    for position in range(length + 1):
        after = job_at(timed, front, position + 1)
        entering = link(timed.times, front, job_at(timed, front, position), job)
        leaving = link(timed.times, front, job, after)
        head, tail = position * m, (size + length - position + 1) * m - 1
        done = makespan = delay = 0
        for machine in range(m):
            free = item(heads, head + machine) + item(timed.setups, entering + machine)
            done = max(done + item(timed.lags, job * m + machine), free)
            done += item(timed.times, job * m + machine)
            if timed.blocking is not None and machine < m - 1:
                done = max(done, item(heads, head + machine + 1))
            ready = done + item(timed.setups, leaving + machine)
            makespan = max(makespan, ready + item(heads, tail - machine))
            if makespan > least:
                break
            delay += ready - item(heads, head + machine)
        else:
            if makespan < least or delay < least_delay:
                best, least, least_delay = position, makespan, delay
    put_in(timed, best, job)
    return least


@kernel
def _insert_all(run: Run, timed: TimedSequence, jobs: Ints) -> None:
    for length in range(len(jobs)):
        # One evaluation is kept back, to score the whole sequence.
        if run.evaluations + length + 1 < run.max_evaluations and run.spend(length + 1):
            insert_best(timed, jobs[length])
        else:
            put_in(timed, length, jobs[length])
    run.evaluate(timed.order)


def start_sequence(shop: Shop, run: Run) -> TimedSequence:
    """NEH, which gives the run its first schedule. Once the budget is spent, jobs just go last."""
    timed = empty_sequence(shop, run)
    _insert_all(run, timed, np.argsort(-shop.times.sum(axis=1), kind="stable"))
    return timed
