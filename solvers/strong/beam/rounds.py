"""One round of the beam search: from the empty sequence to whole ones, a job at a time."""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.lanes import Rows, as_int, rows
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints, Shop
from solvers.strong.beam.branching import BLOCK, ORIGIN, Brancher, Level, branch, grow
from solvers.strong.beam.guide import (
    AFTER,
    BUFFER,
    SLOPE,
    SPREAD,
    TIGHT,
    table_for,
    weights_by_level,
)
from solvers.strong.beam.shortlist import keep_lowest
from solvers.strong.timed_sequence import TimedSequence

_MEMORY = 400 * 2**20
#: Keeps the choice among a level's children, which cannot be interrupted, to milliseconds.
_WIDEST = 2**19
#: How many of a level's nodes tell which machines are short of slack.
_SAMPLE = 32


class Plan(NamedTuple):
    """What a round holds beside its nodes."""

    weights: Rows  # [level, term]
    rooms: Rows  # [level, machine]
    totals: Rows  # [job]: its processing times
    keys: Rows  # the next level's candidates
    labels: Rows
    trail: Rows  # [level, node]: its label


@tight_kernel
def _slack(room: Rows, level: Level, node: int, machine: int) -> float:
    idle, lane = level.nodes[node // BLOCK, 1], node % BLOCK
    return float(room[machine] - idle[0, machine, lane] - idle[1, len(room) - 1 - machine, lane])


@tight_kernel
def _set_guide(tools: Brancher, weights: Rows, room: Rows, level: Level, count: int) -> None:
    """Take a level's weights, and price each machine's buffer by how short of slack it is."""
    m, prices, total = len(room), tools.buffer_prices, 0.0
    for term in range(len(weights)):
        tools.weights[term] = weights[term]
    for machine in range(m):
        tools.room[machine], slack = room[machine], 0.0
        for sample in range(_SAMPLE):
            slack += _slack(room, level, sample * count // _SAMPLE, machine)
        prices[0, machine] = prices[1, m - 1 - machine] = _SAMPLE / slack
        total += (_SAMPLE / slack) * (_SAMPLE / slack)
    for end in range(2):
        after = 0.0
        for machine in range(m - 1, -1, -1):
            inverse = prices[end, machine]
            after += inverse * inverse / total
            price = weights[SPREAD] + weights[SLOPE] * (machine / m - 0.5) + weights[AFTER] * after
            prices[end, machine] = price + inverse * (
                weights[BUFFER] + weights[TIGHT] * inverse / total
            )


@kernel
def _descend(run: Run, tools: Brancher, plan: Plan, level: Level, spare: Level) -> tuple[int, bool]:
    """How many whole sequences it reached, and whether it saw every node that is not dead."""
    (jobs, width), keys, labels = plan.trail.shape, plan.keys, plan.labels
    count, complete = as_int(1), True
    for depth in range(jobs):
        _set_guide(tools, plan.weights[depth], plan.rooms[depth], level, count)
        size, limit = as_int(0), np.inf
        for first in range(0, count, BLOCK):
            live = min(BLOCK, count - first)
            if not run.spend(2 * live * (jobs - depth)):
                return 0, False
            block = first // BLOCK
            size = branch(tools, plan.totals, level, block, live, limit, keys, labels, size)
            if size > (2 * width if first + live < count else width):
                size, limit, complete = width, keep_lowest(keys, labels, size, width), False
        count = size
        if count == 0:
            break
        for first in range(0, count, BLOCK):
            if not run.spend(0):
                return 0, False
            last = min(first + BLOCK, count)
            grow(tools, level, labels[first:last], spare, first // BLOCK)
            for node in range(first, last):
                plan.trail[depth, node] = labels[node]
        level, spare = spare, level
    return count, complete


@tight_kernel
def _trace(trail: Rows, node: int, sequence: Ints) -> None:
    """Write out a whole sequence. The trail runs from its middle outwards, so first find that."""
    jobs = right = len(sequence)
    ancestor = node
    for depth in range(jobs - 1, -1, -1):
        right -= trail[depth, ancestor] & 1
        ancestor = (trail[depth, ancestor] >> 1) // jobs
    left = right - 1
    for depth in range(jobs - 1, -1, -1):
        end = trail[depth, node] & 1
        node, job = divmod(trail[depth, node] >> 1, jobs)
        sequence[right if end else left] = job
        left, right = left - 1 + end, right + end


@kernel
def _harvest(run: Run, room: Rows, level: Level, count: int, trail: Rows, sequence: Ints) -> int:
    """Score the whole sequences that may be the best so far. Returns the least of their bounds."""
    target = least = run.best
    for node in range(count):
        slack = np.inf
        for machine in range(len(room)):
            slack = min(slack, _slack(room, level, node, machine))
        bound = target - int(slack)
        least = min(least, bound)
        if not run.spend(0):
            return 0
        if bound < run.best:
            _trace(trail, node, sequence)
            run.evaluate(sequence)
    return least


@kernel
def best_sequence(run: Run) -> Ints:
    return run.sequence.copy()


def widest(shop: Shop) -> int:
    """The greatest width that keeps a round within its memory."""
    node = 4 * shop.jobs + shop.jobs // 4 + 64 * shop.stages + 48  # bytes, in double precision
    return max(1, min(_WIDEST, _MEMORY // node))


def _rooms(shop: Shop, run: Run) -> Ints:
    """For each level and machine: the target, less the load and the setups to come.

    Those are guessed to be as long as the setups of the best sequence so far.
    """
    rooms = np.tile(run.best - shop.times.sum(axis=0), (shop.jobs, 1))
    if Feature.SETUPS in run.instance.features and shop.jobs > 1:
        best = best_sequence(run)
        usual = shop.setups[:, best[:-1], best[1:]].mean()
        rooms -= (np.arange(shop.jobs)[::-1, None] * usual).astype(np.int64)
    return rooms


def beam_round(
    shop: Shop, run: Run, timed: TimedSequence, width: int, table: Floats | None = None
) -> bool:
    """Look for a sequence that beats the best so far. True if a wider round would find no more."""
    (jobs, m), rooms = shop.times.shape, _rooms(shop, run)
    if run.stopped or rooms.min() <= 0:
        return True
    real = np.float32 if run.best < 2**23 else np.float64  # so that every time is exact
    changeovers = None
    if timed.setups is not None:
        changeovers = rows((2, jobs + 1, m, BLOCK), real)
        changeovers[:, jobs] = 0
    weights = weights_by_level(shop, table_for(shop) if table is None else table).astype(real)
    tools = Brancher(
        times=timed.times.astype(real),
        lags=None if timed.lags is None else timed.lags.astype(real),
        setups=timed.setups,
        room=np.empty(m, real),
        weights=np.empty_like(weights[0]),
        buffer_prices=np.empty((2, m), real),
        ends=rows((2, 2, m, BLOCK), real),
        views=rows((2, m, 3, BLOCK), real),
        changeovers=changeovers,
        children=rows((jobs, 2, 2, BLOCK), real),
    )
    capacity = 2 * width + BLOCK * jobs
    plan = Plan(
        weights=weights,
        rooms=rooms.astype(real),
        totals=shop.times.sum(axis=1).astype(real),
        keys=np.empty(capacity, real),
        labels=np.empty(capacity, np.int32),
        trail=np.empty((jobs, width), np.int32),
    )
    blocks, words = -(-width // BLOCK), -(-jobs // 32) + 2
    root, spare = (
        Level(rows((blocks, 2, 2, m, BLOCK), real), rows((blocks, words, BLOCK), np.uint32))
        for _ in range(2)
    )
    root.nodes[0, 0], root.nodes[0, 1] = ORIGIN, 0
    root.placed[0, :-2], root.placed[0, -2:] = 0, jobs

    count, complete = _descend(run, tools, plan, root, spare)
    last = spare if jobs % 2 else root
    bound = _harvest(run, tools.room, last, count, plan.trail, np.empty(jobs, np.int64))
    if complete and timed.setups is None:  # expected setups are a guess, and prove nothing
        run._raise_bound(bound)
    return complete
