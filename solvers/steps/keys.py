"""Random keys: a vector of real numbers that stands for a job sequence."""

from enum import IntEnum
from typing import Annotated, TypeAlias

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Ints

#: A population is held whole, and gone through between two looks at the budget.
LARGEST_POPULATION = 2000


class Decoding(IntEnum):
    RANKS = 0
    SORTING = 1


DecodingParam: TypeAlias = Annotated[
    Decoding,
    Param(
        "A key belongs to a position and its rank names the job (ranks), or to a job (sorting)",
        search=("ranks", "sorting"),
    ),
]


@tight_kernel
def copy_keys(source: Floats, target: Floats) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@kernel
def draw_keys(run: Run, keys: Floats, low: float, high: float) -> None:
    for place in range(len(keys)):
        keys[place] = low + (high - low) * run.random()


@tight_kernel
def sort_by_key(keys: Floats, order: Ints, spare: Ints) -> None:
    """Fill `order` with the places by rising key; equal ones keep their order.

    The keys are dealt into as many buckets as there are keys, which leaves little for the
    insertion sort to do. `spare` has room for two numbers a key.
    """
    count = len(keys)
    low = high = keys[0]
    for place in range(count):
        low, high = min(low, keys[place]), max(high, keys[place])
        spare[place] = 0
    scale = count / (high - low) if high > low else 0.0
    for place in range(count):
        height = (keys[place] - low) * scale
        spare[count + place] = int(height) if 0 <= height < count else count - 1
        spare[spare[count + place]] += 1
    start = 0
    for bucket in range(count):
        spare[bucket], start = start, start + spare[bucket]
    for place in range(count):
        bucket = spare[count + place]
        order[spare[bucket]] = place
        spare[bucket] += 1
    for end in range(1, count):
        place, slot = order[end], end
        while slot > 0 and keys[order[slot - 1]] > keys[place]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = place


@kernel
def sort_by_falling_key(keys: Floats, order: Ints) -> None:
    sort_by_key(keys, order, np.empty(2 * len(keys), np.int64))
    for front in range(len(keys) // 2):
        order[front], order[-1 - front] = order[-1 - front], order[front]


@kernel
def decode_keys(keys: Floats, decoding: int) -> Ints:
    """The sequence that these keys stand for."""
    count = len(keys)
    memory = np.empty(3 * count, np.int64)
    order, ranks = memory[:count], memory[count : 2 * count]
    sort_by_key(keys, order, memory[count:])
    if decoding == Decoding.SORTING:
        return order
    for rank in range(count):
        ranks[order[rank]] = rank
    return ranks


@kernel
def score_keys(run: Run, keys: Floats, decoding: int) -> int:
    return run.evaluate(decode_keys(keys, decoding))


@kernel
def populate(run: Run, keys: Floats, high: float, decoding: int) -> Ints:
    """Fill each row with keys from 0 to `high`, and return their costs.

    Rows are left unfilled once the budget is spent.
    """
    costs = np.empty(len(keys), np.int64)
    for member in range(len(keys)):
        costs[member] = NEVER
        if member == 0 or not run.stopped:
            draw_keys(run, keys[member], 0.0, high)
            costs[member] = score_keys(run, keys[member], decoding)
    return costs
