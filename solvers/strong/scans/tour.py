"""The no-wait makespan, as a round trip through the jobs whose links cost their delays.

An empty job closes the trip. A move cuts three links and lets two stretches change places, which
is scored in constant time. It tries only links that are cheap once the assignment bound has been
taken out of the delays, and only beside links that have changed.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inner_kernel, kernel, tight_kernel
from solvers.engine.lanes import as_int, item
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.insertion import copy
from solvers.strong.scans.assignment import reduce_costs

#: How many successors of each job are tried.
_CHOICES = 8
#: The assignment gets about a fifth of a time limit, and of this many seconds at most.
_STEPS_A_SECOND, _LONGEST = 1e8, 60
#: The cells of TourScan.counts.
_COST, _AWAKE = range(2)


class TourScan(NamedTuple):
    delays: Ints  # [job, next job], less the assignment bound's share
    bound: int  # the sum of those shares
    choices: Ints  # [job, rank]: its cheapest successors
    order: Ints  # all jobs and the empty one, as a ring
    places: Ints  # [job]: where it is in `order`
    awake: Ints  # a stack of the jobs whose link is to be tried
    is_awake: Ints  # [job]
    spare: Ints
    counts: Ints


@kernel
def _fill_delays(run: Run, arrivals: Ints, leavings: Ints, delays: Ints) -> None:
    """The first two are [machine, job], from the job's start."""
    for job in range(len(delays)):
        if not run.spend(0):
            return
        row = delays[job]
        for machine in range(len(arrivals)):
            leaves, arrives = leavings[machine, job], arrivals[machine]
            for other in range(len(row)):
                row[other] = max(row[other], leaves - arrives[other])


@kernel
def _fill_choices(run: Run, delays: Ints, choices: Ints) -> None:
    for job in range(len(delays)):
        if not run.spend(0):
            return
        row, chosen, count = delays[job], choices[job], 0
        for other in range(len(row)):
            if other != job and (count < len(chosen) or row[other] < row[chosen[-1]]):
                count = min(count + 1, len(chosen))
                rank = count - 1
                while rank > 0 and row[other] < row[chosen[rank - 1]]:
                    chosen[rank], rank = chosen[rank - 1], rank - 1
                chosen[rank] = other


def has_room(shop: Shop) -> bool:
    """The delays of 5,000 jobs take 200 MB."""
    return shop.jobs <= 5000


def open_scan(shop: Shop, run: Run) -> TourScan:
    """It is unfinished, and of no use, if the run has stopped."""
    size = shop.jobs + 1
    times = np.zeros((shop.stages, size), np.int64)
    times[:, :-1] = shop.times.T
    leavings, delays = times.cumsum(axis=0), np.zeros((size, size), np.int64)
    _fill_delays(run, leavings - times, leavings, delays)
    bound = reduce_costs(run, delays, min(run.max_seconds, _LONGEST) * _STEPS_A_SECOND)
    choices = np.zeros((size, min(_CHOICES, shop.jobs)), np.int64)
    _fill_choices(run, delays, choices)
    return TourScan(
        delays=delays,
        bound=bound,
        choices=choices,
        order=np.arange(size),
        places=np.arange(size),
        awake=np.arange(size),
        is_awake=np.ones(size, np.int64),
        spare=np.empty(size, np.int64),
        counts=np.array([0, size]),
    )


@inner_kernel
def _delay(scan: TourScan, job: int, successor: int) -> int:
    return item(scan.delays, job * len(scan.order) + successor)  # type: ignore[no-any-return]


@inner_kernel
def _beside(scan: TourScan, job: int, step: int) -> int:
    place, size = item(scan.places, job) + step, len(scan.order)
    place += size * ((place < 0) - (place >= size))
    return item(scan.order, place)  # type: ignore[no-any-return]


@inner_kernel
def _steps(scan: TourScan, source: int, target: int) -> int:
    """From one job on to another: 1 up to the whole ring."""
    steps = item(scan.places, target) - item(scan.places, source)
    return int(steps + len(scan.order) * (steps <= 0))


@tight_kernel
def _exchange(scan: TourScan, first: int, second: int, third: int, change: int) -> None:
    """The stretches after `first` up to `second` and from there up to `third` change places."""
    order, spare, size = scan.order, scan.spare, len(scan.order)
    scan.counts[_COST] += change
    for job in first, second, third:
        for each in job, _beside(scan, job, -1), _beside(scan, job, 1):
            if not scan.is_awake[each]:
                scan.is_awake[each], scan.awake[scan.counts[_AWAKE]] = 1, each
                scan.counts[_AWAKE] += 1
    # In a ring any two of the three stretches will do, so the longest stays.
    while _steps(scan, third, first) < max(
        _steps(scan, first, second), _steps(scan, second, third)
    ):
        first, second, third = second, third, first
    start, ahead, both = (
        scan.places[first] + 1,
        _steps(scan, first, second),
        _steps(scan, first, third),
    )
    for step in range(both):
        place = start + step - size * (start + step >= size)
        spare[step - ahead + both * (step < ahead)] = item(order, place)
    for step in range(both):
        place, job = start + step - size * (start + step >= size), item(spare, step)
        order[place], scan.places[job] = job, place


@tight_kernel
def _best_third(
    scan: TourScan, first: int, second: int, gain: int, floor: int
) -> tuple[int, int, int]:
    """`first` is to be followed by the job after `second`, which gains this much so far.

    Its next link must leave a gain above `floor`.
    Returns the best end of the second stretch, the whole change, and how many moves were scored.
    """
    loose, reach = _beside(scan, first, 1), _steps(scan, first, second) + 1
    best, least, scored = -1, NEVER, 0
    for rank in range(scan.choices.shape[1]):
        successor = scan.choices[second, rank]
        left = gain - _delay(scan, second, successor)
        if left <= floor:
            break
        if _steps(scan, first, successor) > reach:
            third, scored = _beside(scan, successor, -1), scored + 1
            change = _delay(scan, third, loose) - _delay(scan, third, successor) - left
            if change < least:
                best, least = third, change
    return best, least, scored


@kernel
def load(scan: TourScan, solution: Ints) -> None:
    before, cost = len(solution), scan.bound
    scan.order[before] = scan.places[before] = before
    for place, job in enumerate(solution):
        scan.order[place], scan.places[job] = job, place
        cost, before = cost + _delay(scan, before, job), job
    scan.counts[_COST] = cost + _delay(scan, before, len(solution))


@kernel
def save(scan: TourScan, solution: Ints) -> None:
    empty = scan.places[-1]
    copy(scan.order[empty + 1 :], solution)
    copy(scan.order[:empty], solution[len(solution) - empty :])


@kernel
def exchange_stretches(scan: TourScan, run: Run, count: int) -> bool:
    """Give a job a random cheap successor, and close the trip as well as a move can.

    The link that closes it is seldom cheap, so the next of `count` such moves replaces that one.
    """
    first = run.below(len(scan.order))
    for _ in range(count):
        successor = scan.choices[first, run.below(scan.choices.shape[1])]
        second = _beside(scan, successor, -1)
        if not run.spend(1) or second == first:
            continue
        gain = _delay(scan, first, _beside(scan, first, 1)) - _delay(scan, first, successor)
        gain += _delay(scan, second, successor)
        third, change, scored = _best_third(scan, first, second, gain, -NEVER)
        if run.spend(scored) and scored:
            _exchange(scan, first, second, third, change)
            first = third
    return True


@kernel
def cost_of(scan: TourScan) -> int:
    return int(scan.counts[_COST])


@kernel
def descend(scan: TourScan, run: Run, cost: int) -> int:
    """Make the best move that replaces an awake job's link by a cheaper one, until all sleep."""
    while scan.counts[_AWAKE]:
        scan.counts[_AWAKE] -= 1
        first = scan.awake[scan.counts[_AWAKE]]
        scan.is_awake[first], present = 0, _delay(scan, first, _beside(scan, first, 1))
        best, work = (as_int(0), as_int(0), as_int(0)), 0
        for successor in scan.choices[first]:
            gain = present - _delay(scan, first, successor)
            if gain <= 0:
                break
            second = _beside(scan, successor, -1)
            gain += _delay(scan, second, successor)
            third, change, scored = _best_third(scan, first, second, gain, as_int(0))
            work += scored
            if change < best[2]:
                best = second, third, change
        if not run.spend(work):
            break
        if best[2] < 0:
            _exchange(scan, first, *best)
    return int(scan.counts[_COST])


@kernel
def offer(scan: TourScan, run: Run, cost: int) -> int:
    if cost < run.best:
        save(scan, scan.spare[:-1])
        run.offer(scan.spare[:-1], cost)
    return cost
