"""Moves whose kind and reach are chosen while a search runs.

A reach is a share of the sequence's length. However small it is, neighbours are within it.
"""

from enum import IntEnum

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import Ints
from solvers.steps.chance import other_than
from solvers.steps.insertion import earliest_least
from solvers.steps.moves import position_of, score_shifts, shift, swap


class Move(IntEnum):
    SHIFT = 0
    SWAP = 1
    REVERSE = 2


@tight_kernel
def make_move(sequence: Ints, source: int, target: int, move: int) -> None:
    """The same move from `target` to `source` undoes it."""
    if move == Move.SHIFT:
        shift(sequence, source, target)
    elif move == Move.SWAP:
        swap(sequence, source, target)
    else:
        for step in range((abs(source - target) + 1) // 2):
            swap(sequence, min(source, target) + step, max(source, target) - step)


@tight_kernel
def _within_reach(jobs: int, source: int, reach: float) -> tuple[int, int]:
    """The first such position, and how many there are. The source is among them."""
    distance = max(1, int(reach * jobs))
    first = max(0, source - distance)
    return first, min(jobs, source + distance + 1) - first


@kernel
def random_move(run: Run, sequence: Ints, move: int, reach: float) -> None:
    source = run.below(len(sequence))
    first, count = _within_reach(len(sequence), source, reach)
    make_move(sequence, source, first + other_than(run, count, source - first), move)


@kernel
def improve_each(run: Run, sequence: Ints, cost: int, move: int, reach: float) -> int:
    """Give each job, in a random order, the first of its best moves. Returns the cost."""
    for job in run.permutation(len(sequence)):
        source = position_of(sequence, job)
        first, count = _within_reach(len(sequence), source, reach)
        if move == Move.SHIFT and count == len(sequence):  # many problems have a fast scan for this
            costs = score_shifts(run, sequence, source)
            target = earliest_least(costs)
            cost = costs[target]
        else:
            target = source
            for other in range(first, first + count):
                if other != source:
                    make_move(sequence, source, other, move)
                    tried = run.evaluate(sequence)
                    make_move(sequence, other, source, move)
                    if tried < cost:
                        target, cost = other, tried
        if run.stopped:
            break
        make_move(sequence, source, target, move)
    return cost
