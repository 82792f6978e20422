"""Anarchic society optimisation: members who follow the best when content, and anyone when not.

Source: Ahmadi-Javid and Hooshangi-Tabrizi, "An anarchic society optimization algorithm for a
flow-shop scheduling problem with multiple transporters between successive machines". An iteration
is one move by each member, made from where all stood before it.

The text gives no population or BLX alpha; we take 50 and 0.5. The best member blends with a random
other one and moves only if that is no worse, so it is always the best found so far. Keys start
from 0 to 1 and directions from -1 to 1.
"""

from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Floats, Ints, Shop
from solvers.steps.chance import other_than
from solvers.steps.gauge import Gauge, measure_gauge, positive_cost
from solvers.steps.insertion import earliest_least
from solvers.steps.keys import (
    LARGEST_POPULATION,
    Decoding,
    DecodingParam,
    copy_keys,
    decode_keys,
    draw_keys,
    populate,
    score_keys,
)

REVISION = "fd03149e7f55da75"

CURRENT, SOCIETY, PAST = range(3)


class Combination(IntEnum):
    ELITISM = 0
    SEQUENTIAL = 1
    CROSSOVER = 2


def _threshold(index: str) -> Param:
    return Param(f"Threshold of the {index} index", low=0, search=(0.001, 1), log=True)


class AsoParams(NamedTuple):
    population: Annotated[
        int, Param("Members", low=2, high=LARGEST_POPULATION, search=(5, 300), log=True)
    ] = 50
    alpha: Annotated[float, _threshold("fickleness")] = 0.05
    beta: Annotated[float, _threshold("external irregularity")] = 0.15
    gamma: Annotated[float, _threshold("internal irregularity")] = 0.025
    epsilon: Annotated[
        float, Param("How far a kept direction varies", low=0, high=1, search=(0.01, 1), log=True)
    ] = 0.1
    blx_alpha: Annotated[
        float, Param("How far the best member's blend reaches out", low=0, high=10, search=(0, 2))
    ] = 0.5
    combination: Annotated[
        Combination,
        Param(
            "Take the best of the three moves, all in turn, or each key from one at random",
            search=("elitism", "sequential", "crossover"),
        ),
    ] = Combination.ELITISM
    whole_way: Annotated[
        bool,
        Param(
            "A move towards a random member goes all the way, not a random part of it",
            search=(False, True),
        ),
    ] = True
    decoding: DecodingParam = Decoding.RANKS


class Society(NamedTuple):
    """Where the members stood when the iteration began, and what they remember."""

    situations: Floats  # [member, key]
    directions: Floats
    memories: Floats  # each member's best situation
    costs: Ints
    remembered: Ints  # the costs of the memories
    gauge: Gauge


@kernel
def follow_policy(
    run: Run,
    society: Society,
    member: int,
    policy: int,
    extremes: tuple[int, int],
    keys: Floats,
    params: AsoParams,
) -> None:
    """Move `keys` as one of the three policies of section 3.1 would move this member."""
    leader, worst = extremes
    best = society.costs[leader]
    own = (society.costs[member], society.costs[worst], society.remembered[member])[policy]
    least = positive_cost(society.gauge, best, best)
    index = (positive_cost(society.gauge, own, best) - least) / least
    content = index <= (params.alpha, params.beta, params.gamma)[policy]
    if content and policy == CURRENT:
        for key in range(len(keys)):
            variation = 1 + params.epsilon * (2 * run.random() - 1)
            keys[key] += variation * society.directions[member, key]
        return
    if not content:
        goal = society.situations[other_than(run, params.population, member)]
    else:
        goal = society.situations[leader] if policy == SOCIETY else society.memories[member]
    share = 1.0 if params.whole_way and not content else run.random()
    for key in range(len(keys)):
        keys[key] += share * (goal[key] - keys[key])


@kernel
def move(
    run: Run,
    society: Society,
    member: int,
    extremes: tuple[int, int],
    moved: Floats,
    params: AsoParams,
) -> int:
    """Combine the three policies into the member's next situation, and return its cost."""
    keys, cost = np.empty(len(moved)), NEVER
    for policy in range(CURRENT, PAST + 1):
        if policy == CURRENT or params.combination != Combination.SEQUENTIAL:
            copy_keys(society.situations[member], keys)
        follow_policy(run, society, member, policy, extremes, keys, params)
        if params.combination == Combination.ELITISM:
            score = score_keys(run, keys, params.decoding)
            if score < cost:
                cost = score
                copy_keys(keys, moved)
        else:
            for key in range(len(keys)):
                # Replacing with chance 1, 1/2 and 1/3 leaves each policy an equal share.
                if params.combination == Combination.SEQUENTIAL or run.below(policy + 1) == 0:
                    moved[key] = keys[key]
    if params.combination == Combination.ELITISM:
        return cost
    return score_keys(run, moved, params.decoding)


@kernel
def blend(run: Run, society: Society, leader: int, moved: Floats, params: AsoParams) -> int:
    """BLX-alpha: each key is drawn from between the parents' keys, or a little beyond."""
    own = society.situations[leader]
    mate = society.situations[other_than(run, params.population, leader)]
    draw_keys(run, moved, -params.blx_alpha, 1 + params.blx_alpha)
    for key in range(len(own)):
        moved[key] = own[key] + moved[key] * (mate[key] - own[key])
    cost = score_keys(run, moved, params.decoding)
    if cost > society.costs[leader]:
        cost = society.costs[leader]
        copy_keys(own, moved)
    return cost


@kernel
def settle(society: Society, member: int, moved: Floats, cost: int) -> None:
    for key in range(len(moved)):
        society.directions[member, key] = moved[key] - society.situations[member, key]
        society.situations[member, key] = moved[key]
    society.costs[member] = cost
    if cost < society.remembered[member]:
        society.remembered[member] = cost
        copy_keys(moved, society.memories[member])


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=400))
@kernel
def search(shop: Shop, run: Run, params: AsoParams) -> None:
    size = params.population
    situations, directions = np.empty((size, shop.jobs)), np.empty((size, shop.jobs))
    memories, moved = np.empty((size, shop.jobs)), np.empty((size, shop.jobs))
    costs = populate(run, situations, 1.0, params.decoding)
    remembered, scores = np.empty(size, np.int64), np.empty(size, np.int64)
    for member in range(size):
        draw_keys(run, directions[member], -1.0, 1.0)
        copy_keys(situations[member], memories[member])
        remembered[member] = costs[member]
        if not run.spend(0):
            return
    gauge = measure_gauge(shop, run, decode_keys(situations[0], params.decoding), costs[0])
    society = Society(situations, directions, memories, costs, remembered, gauge)
    while run.next_iteration():
        leader, worst = earliest_least(costs), 0
        for member in range(size):
            worst = member if costs[member] > costs[worst] else worst
        for member in range(size):
            if member == leader:
                scores[member] = blend(run, society, leader, moved[member], params)
            else:
                scores[member] = move(run, society, member, (leader, worst), moved[member], params)
            if run.stopped:
                return
        for member in range(size):
            settle(society, member, moved[member], scores[member])
