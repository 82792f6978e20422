"""The makespan of several factories, each of them a sequence with its own heads and tails.

The longest factory alone would hide every gain in the others. So the cost adds up all their
makespans, and counts twice what lies above the target, which is the best makespan so far less one.
What lies more than a margin below it earns nothing, or a few short factories would outweigh a long
one. Outside the scan a solution is all factories' jobs in a row, and then how many each has.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inner_kernel, kernel, pasted_kernel, tight_kernel
from solvers.engine.lanes import Rows, as_int, full, item, load32, maximum, minimum, rows, store
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import copy, earliest_least
from solvers.steps.moves import position_of
from solvers.strong import timed_sequence
from solvers.strong.sweeps.descent import local_search
from solvers.strong.sweeps.sweeper import LANE_TYPES, LANES, Sweeper, open_sweeper
from solvers.strong.timed_sequence import (
    LENGTH,
    TimedSequence,
    empty_sequence,
    extend,
    insert_best,
    makespan_of,
    put_in,
)

#: How many jobs are asked to give way to one that looks for a trade.
_PARTNERS = 5
#: As a share of a machine's mean load.
_MARGIN = 0.04


class FactoryScan(NamedTuple):
    times: Ints  # as in a TimedSequence, and the next three with a row for each factory
    orders: Ints
    heads: Ints
    counts: Ints
    lanes: Sweeper
    lane_times: Rows  # [batch, machine, lane]: of job 32 * batch + lane
    fits: Rows  # [job]: a factory's least makespan with that job added
    sizes: Ints  # [job]: its mean time
    makespans: Ints  # [factory]
    homes: Ints  # [job]: its factory, or -1 while it is taken out
    without: Ints  # [job]: its factory's makespan without it
    changed: Ints  # [factory]: since its last local search
    stale: Ints  # [factory]: its jobs' `without` is out of date
    awake: Ints  # [job]: it is to look for a job to trade places with
    hopes: Ints  # [job]: a guess at what a trade with it would cost
    target: Ints  # [0]
    margin: int


@pasted_kernel
def _factory(scan: FactoryScan, factory: int) -> TimedSequence:
    order, heads, counts = scan.orders[factory], scan.heads[factory], scan.counts[factory]
    return TimedSequence(scan.times, None, None, None, order, heads, counts)


def has_room(shop: Shop) -> bool:
    """Each factory has memory for the heads of all operations, to 320 MB. Costs must fit too."""
    factories = min(int(shop.machines[0]), shop.jobs)
    return factories * shop.times.size <= 2e7 and 4 * factories * int(shop.times.sum()) < NEVER


def open_scan(shop: Shop, run: Run) -> FactoryScan:
    """With empty factories."""
    (jobs, m), timed = shop.times.shape, empty_sequence(shop, run)
    factories, batches = min(int(shop.machines[0]), jobs), -(-jobs // LANES)
    horizon = min((jobs + m) * int(shop.times.max()), int(shop.times.sum()))
    narrow = next(kind for kind in LANE_TYPES if horizon < np.iinfo(kind).max)
    padded = np.zeros((batches * LANES, m), narrow)
    padded[:jobs] = shop.times
    lane_times = rows((batches, m, LANES), narrow)
    lane_times[:] = padded.reshape(batches, LANES, m).transpose(0, 2, 1)
    return FactoryScan(
        times=timed.times,
        orders=np.zeros((factories, jobs), np.int64),
        heads=np.zeros((factories, *timed.heads.shape), timed.heads.dtype),
        counts=np.zeros((factories, len(timed.counts)), np.int64),
        lanes=open_sweeper(timed, run),
        lane_times=lane_times,
        fits=rows((batches * LANES,), narrow),
        sizes=shop.times.sum(axis=1) // m,
        makespans=np.zeros(factories, np.int64),
        homes=np.full(jobs, -1),
        without=np.zeros(jobs, np.int64),
        changed=np.ones(factories, np.int64),
        stale=np.ones(factories, np.int64),
        awake=np.ones(jobs, np.int64),
        hopes=np.zeros(jobs, np.int64),
        target=np.array([run.best - 1]),
        margin=int(_MARGIN * int(shop.times.sum()) / (m * factories)),
    )


@inner_kernel
def _price(scan: FactoryScan, makespan: int) -> int:
    """A lower target lowers every price, so a new best solution is always accepted."""
    return int(max(makespan, scan.target[0] - scan.margin) + max(makespan, scan.target[0]))


@tight_kernel
def _remove(timed: TimedSequence, job: int) -> int:
    """Returns its position."""
    position = position_of(timed.order, job)
    timed_sequence.take_out(timed, position)
    return position


@inner_kernel
def _renew(scan: FactoryScan, factory: int, makespan: int) -> None:
    scan.makespans[factory], scan.changed[factory], scan.stale[factory] = makespan, 1, 1


@inner_kernel
def _fill_without(timed: TimedSequence, without: Ints) -> None:
    (_, size, m), length = timed.heads.shape, timed.counts[LENGTH]
    for end in range(2):
        extend(timed, end, length)
    for position in range(length):
        head, tail, longest = position * m, (size + length - position) * m - 1, 0
        for machine in range(m):
            path = item(timed.heads, head + machine) + item(timed.heads, tail - machine)
            longest = max(longest, path)
        without[timed.order[position]] = longest


@tight_kernel
def fill_fits(timed: TimedSequence, lane_times: Rows, fits: Rows) -> None:
    """Try every job of the shop at every position of one factory, a job in each lane."""
    (_, size, m), length = timed.heads.shape, timed.counts[LENGTH]
    for end in range(2):
        extend(timed, end, length)
    for batch in range(len(lane_times)):
        least = zero = full(load32(fits, 0), 0)
        for position in range(length + 1):
            head, tail = position * m, (size + length - position + 1) * m - 1
            done = longest = zero
            for machine in range(m):
                done = maximum(done, item(timed.heads, head + machine))
                done += load32(lane_times, batch * m + machine)
                longest = maximum(longest, done + item(timed.heads, tail - machine))
            least = minimum(least, longest) if position else longest
        store(fits, batch, least)


@kernel
def _trade(scan: FactoryScan, run: Run, job: int) -> None:
    """Let a job trade factories with another, each going to its best position, if that gains.

    All others are scored in its factory. Only the most hopeful then give way to it in theirs.
    """
    home, homes, makespans, hopes = scan.homes[job], scan.homes, scan.makespans, scan.hopes
    timed = _factory(scan, home)
    if not run.spend(len(homes) * timed.counts[LENGTH]):
        return
    for factory in range(len(makespans)):
        if scan.stale[factory] and factory != home:
            _fill_without(_factory(scan, factory), scan.without)
            scan.stale[factory] = 0
    position = _remove(timed, job)
    fill_fits(timed, scan.lane_times, scan.fits)
    for other in range(len(homes)):
        hopes[other] = NEVER
        if homes[other] >= 0 and homes[other] != home:
            guess = scan.without[other] + scan.sizes[job]
            rise = _price(scan, guess) - _price(scan, makespans[homes[other]])
            hopes[other] = _price(scan, as_int(scan.fits[other])) + rise
    for _ in range(_PARTNERS):
        other = earliest_least(hopes)
        if hopes[other] == NEVER or not run.spend(scan.counts[homes[other], LENGTH]):
            break
        away, here, hopes[other] = homes[other], as_int(scan.fits[other]), NEVER
        afford = _price(scan, makespans[home]) + _price(scan, makespans[away]) - _price(scan, here)
        if _price(scan, scan.without[other]) >= afford:
            continue
        theirs = _factory(scan, away)
        place, there = _remove(theirs, other), insert_best(theirs, job)
        if _price(scan, there) < afford:
            homes[other], homes[job], scan.awake[other], scan.awake[job] = home, away, 1, 1
            _renew(scan, home, insert_best(timed, other))
            _renew(scan, away, there)
            return
        _remove(theirs, job)
        put_in(theirs, place, other)
    put_in(timed, position, job)


@kernel
def load(scan: FactoryScan, solution: Ints) -> None:
    first = 0
    for factory in range(len(scan.makespans)):
        timed, length = _factory(scan, factory), solution[len(scan.homes) + factory]
        same = timed.counts[LENGTH] == length
        for position in range(length):
            job = solution[first + position]
            same &= timed.order[position] == job
            timed.order[position], scan.homes[job] = job, factory
        if not same:
            timed.counts[0], timed.counts[1], timed.counts[LENGTH] = 0, 0, length
            scan.makespans[factory], scan.stale[factory] = makespan_of(timed), 1
        first += length


@kernel
def save(scan: FactoryScan, solution: Ints) -> None:
    first = 0
    for factory in range(len(scan.makespans)):
        length = solution[len(scan.homes) + factory] = scan.counts[factory, LENGTH]
        copy(scan.orders[factory, :length], solution[first:])
        first += length


@kernel
def take_out(scan: FactoryScan, run: Run) -> int:
    job = run.below(len(scan.homes))
    while scan.homes[job] < 0:
        job = run.below(len(scan.homes))
    home, scan.homes[job] = scan.homes[job], -1
    _remove(_factory(scan, home), job)
    _renew(scan, home, makespan_of(_factory(scan, home)))
    return int(job)


@kernel
def put_back(scan: FactoryScan, run: Run, job: int) -> int:
    """Into the factory whose makespan is then least."""
    best, least = 0, NEVER
    for factory in range(len(scan.makespans)):
        if not run.spend(scan.counts[factory, LENGTH] + 1):
            return NEVER
        makespan = insert_best(_factory(scan, factory), job)
        _remove(_factory(scan, factory), job)
        if makespan < least:
            best, least = factory, makespan
    scan.homes[job], scan.awake[job] = best, 1
    _renew(scan, best, insert_best(_factory(scan, best), job))
    return cost_of(scan)


@kernel
def cost_of(scan: FactoryScan) -> int:
    total = 0
    for makespan in scan.makespans:
        total += _price(scan, makespan)
    return total


@kernel
def descend(scan: FactoryScan, run: Run, cost: int) -> int:
    """Reorder each factory that has changed and let the awake jobs trade, until neither gains."""
    before = NEVER
    while cost < before:
        for factory in range(len(scan.makespans)):
            if scan.changed[factory]:
                timed = _factory(scan, factory)
                _renew(scan, factory, local_search(run, timed, scan.lanes, scan.makespans[factory]))
                scan.changed[factory] = 0
        before = cost_of(scan)
        for job in range(len(scan.homes)):
            if scan.awake[job] and scan.homes[job] >= 0:
                scan.awake[job] = 0
                _trade(scan, run, job)
        cost = cost_of(scan)
    return cost


@kernel
def offer(scan: FactoryScan, run: Run, cost: int) -> int:
    makespan, (_, size, m) = 0, scan.times.shape
    for each in scan.makespans:
        makespan = max(makespan, each)
    if makespan < run.best:
        machines, starts = np.empty((size - 1) * m, np.int64), np.empty((size - 1) * m, np.int64)
        for factory in range(len(scan.makespans)):
            timed = _factory(scan, factory)
            extend(timed, as_int(0), timed.counts[LENGTH])
            for position in range(timed.counts[LENGTH]):
                job = timed.order[position]
                for machine in range(m):
                    start = timed.heads[0, position + 1, machine] - scan.times[0, job, machine]
                    machines[job * m + machine], starts[job * m + machine] = factory, start
        run.offer_schedule(machines, starts, makespan)
        scan.target[0] = makespan - 1
    return cost_of(scan)
