"""Tabu search that changes its neighbourhood when it stalls: the rival of electromagnetism.

Source: Ekşioğlu, Ekşioğlu and Jain (2008), Computers and Industrial Engineering 54(1): a start from
NEH, and three exchange mechanisms. An iteration is one move.

The details are ours. The neighbourhoods are insertions of a few random jobs, random swaps, and all
adjacent swaps, in that order. A job may not soon return to a position that it left, unless that
gives a new best. Each change of neighbourhood starts again from the best sequence. It stops after
2,000 iterations, as `em` does.
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.steps.chance import other_than
from solvers.steps.insertion import build_by_insertion, copy
from solvers.steps.moves import score_shifts, score_swap, shift, swap
from solvers.steps.priorities import start_order

REVISION = "557f1733fe1671dc"

INSERTION, RANDOM_SWAP, ADJACENT_SWAP = range(3)
NEIGHBOURHOODS = 3


class TabuParams(NamedTuple):
    tenure: Annotated[
        int, Param("Iterations for which a return is tabu", low=0, search=(1, 100), log=True)
    ] = 7
    patience: Annotated[
        int,
        Param(
            "Iterations without a new best before the neighbourhood changes",
            low=1,
            search=(2, 1000),
            log=True,
        ),
    ] = 50
    sample: Annotated[
        int, Param("Jobs tried in all positions in one iteration", low=1, search=(1, 30), log=True)
    ] = 3


@kernel
def best_insertion(run: Run, sequence: Ints, free_at: Ints, sample: int) -> tuple[int, int, int]:
    """The cost, source and target of the best shift that is allowed."""
    best, record = (NEVER, 0, 0), run.best
    for source in run.permutation(len(sequence))[:sample]:
        if run.stopped:
            break
        costs = score_shifts(run, sequence, source)
        offset = run.below(len(sequence))  # so that ties go to no one side
        for step in range(len(sequence)):
            target = step + offset - (len(sequence) if step + offset >= len(sequence) else 0)
            allowed = free_at[sequence[source], target] <= run.iterations
            cost = costs[target]
            if target != source and cost < best[0] and (allowed or cost < record):
                best = (cost, source, target)
    return best


@kernel
def best_swap(run: Run, sequence: Ints, free_at: Ints, adjacent: bool) -> tuple[int, int, int]:
    """The cost and positions of the best allowed of jobs - 1 swaps."""
    best, record = (NEVER, 0, 0), run.best
    for first in run.permutation(len(sequence) - 1):
        second = first + 1 if adjacent else other_than(run, len(sequence), first)
        cost = score_swap(run, sequence, first, second)
        free = max(free_at[sequence[first], second], free_at[sequence[second], first])
        if cost < best[0] and (free <= run.iterations or cost < record):
            best = (cost, first, second)
    return best


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=2000))
@kernel
def search(shop: Shop, run: Run, params: TabuParams) -> None:
    sequence, best = start_order(shop, run), np.empty(shop.jobs, np.int64)
    best_cost = build_by_insertion(run, sequence)
    copy(sequence, best)
    free_at = np.zeros((shop.jobs, shop.jobs), np.int64)  # [job, position]: when it may return
    neighbourhood, stalled = INSERTION, 0
    while run.next_iteration():
        if neighbourhood == INSERTION:
            cost, source, target = best_insertion(run, sequence, free_at, params.sample)
            shift(sequence, source, target)
        else:
            adjacent = neighbourhood == ADJACENT_SWAP
            cost, source, target = best_swap(run, sequence, free_at, adjacent)
            swap(sequence, source, target)
        if cost < NEVER:
            free_at[sequence[target], source] = run.iterations + params.tenure + 1
            if neighbourhood != INSERTION:
                free_at[sequence[source], target] = run.iterations + params.tenure + 1
        stalled = 0 if cost < best_cost else stalled + 1
        if cost <= best_cost:
            best_cost = cost
            copy(sequence, best)
        if stalled >= params.patience:
            neighbourhood, stalled = (neighbourhood + 1) % NEIGHBOURHOODS, 0
            copy(best, sequence)
