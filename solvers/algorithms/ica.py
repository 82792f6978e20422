"""The imperialist competitive algorithm: empires of random keys that compete for colonies.

Source: International Journal of Computer Applications 28(10), 2011, on the hybrid flow shop with
waiting limits; after Atashpaz-Gargari and Lucas (2007). An iteration is one decade.

The text gives no beta, gamma or revolution ratio; we take 2, pi / 4 and 0.1. Equations 3 and 4
leave the weakest imperialist without a colony, so each gets one before the rest are shared by
power. Equal costs give equal shares. Keys that leave the range from 0 to 1 stop at its ends.

The paper gives each job the "earliest available machine". Our decoder gives it the machine on which
it can start first, counting the setup, and that need not be the one that is free first.
"""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Floats, Ints, Shop
from solvers.steps.chance import roulette
from solvers.steps.keys import (
    LARGEST_POPULATION,
    Decoding,
    DecodingParam,
    copy_keys,
    draw_keys,
    populate,
    score_keys,
)

REVISION = "094fceaa0229bed0"

FALLEN = -1
SIZES = [[200, 50], [100, 100], [50, 200]]


class Assimilation(IntEnum):
    ANGLE = 0
    EACH_KEY = 1


class IcaParams(NamedTuple):
    decades: Annotated[int, Param("Iterations, unless a budget is given", low=1, high=10**18)] = 200
    population: Annotated[int, Param("Countries", low=2, high=LARGEST_POPULATION)] = 50
    imperialists: Annotated[int, Param("Empires at the start", low=1, search=(1, 20))] = 4
    xi: Annotated[
        float, Param("Weight of the colonies in an empire's cost", low=0, high=1, search=(0, 1))
    ] = 0.2
    revolution: Annotated[
        float, Param("Chance that a colony revolts", low=0, high=1, search=(0, 1))
    ] = 0.2
    revolution_ratio: Annotated[
        float,
        Param("Share of the keys that a revolt redraws", low=0, high=1, search=(0.01, 1), log=True),
    ] = 0.1
    beta: Annotated[
        float,
        Param("Longest move, in distances to the imperialist", low=0, high=100, search=(1, 4)),
    ] = 2.0
    gamma: Annotated[
        float,
        Param(
            "Widest deviation of a move, in radians",
            low=0,
            high=math.pi,
            search=(0, 1.5),
            when={"assimilation": ("angle",)},
        ),
    ] = math.pi / 4
    assimilation: Annotated[
        Assimilation,
        Param(
            "One move at an angle, or a move of its own length for each key",
            search=("angle", "each_key"),
        ),
    ] = Assimilation.ANGLE
    decoding: DecodingParam = Decoding.RANKS


class Empires(NamedTuple):
    rulers: Ints  # [empire]: its imperialist, or FALLEN
    empire_of: Ints  # [country]
    costs: Ints  # [country]: its cost


@kernel
def found_empires(run: Run, costs: Ints, count: int) -> Empires:
    """The best countries rule, and share the others by their power (equations 3 to 5)."""
    rulers, empire_of = np.empty(count, np.int64), np.empty(len(costs), np.int64)
    for country in range(len(costs)):
        empire_of[country] = FALLEN
    for empire in range(count):
        best = -1
        for country in range(len(costs)):
            if empire_of[country] == FALLEN and (best < 0 or costs[country] < costs[best]):
                best = country
        rulers[empire], empire_of[best] = best, empire
    power = np.empty(count)
    for empire in range(count):
        power[empire] = costs[rulers[-1]] - costs[rulers[empire]]
    dealt, shared = 0, len(costs) - 2 * count
    for country in run.permutation(len(costs)):
        if empire_of[country] == FALLEN:
            # Evenly spaced draws give each empire its share, to the nearest colony.
            draw = (dealt - count + 0.5) / shared
            empire_of[country] = dealt if dealt < count else roulette(power, count, draw)
            dealt += 1
    return Empires(rulers, empire_of, costs)


@tight_kernel
def turn_aside(colony: Floats, imperialist: Floats, side: Floats) -> None:
    """Make `side` square to the way from the colony to its imperialist, and as long."""
    way = along = length = 0.0
    for key in range(len(colony)):
        step = imperialist[key] - colony[key]
        way += step * step
        along += step * side[key]
    for key in range(len(colony)):
        side[key] -= along / way * (imperialist[key] - colony[key]) if way > 0 else 0.0
        length += side[key] * side[key]
    for key in range(len(colony)):
        side[key] *= math.sqrt(way / length) if length > 0 else 0.0


@kernel
def assimilate(run: Run, colony: Floats, ruler: Floats, side: Floats, params: IcaParams) -> None:
    """Move a colony towards its imperialist; a beta above 1 lets it overshoot (section 3.2)."""
    ahead = aside = 0.0
    if params.assimilation == Assimilation.ANGLE:
        reach, angle = params.beta * run.random(), params.gamma * (2 * run.random() - 1)
        ahead, aside = reach * math.cos(angle), reach * math.sin(angle)
        draw_keys(run, side, -1.0, 1.0)
        turn_aside(colony, ruler, side)
    for key in range(len(colony)):
        if params.assimilation == Assimilation.EACH_KEY:
            ahead = params.beta * run.random()
        moved = colony[key] + ahead * (ruler[key] - colony[key]) + aside * side[key]
        colony[key] = min(max(moved, 0.0), 1.0)


@kernel
def revolt(run: Run, colony: Floats, cost: int, rebel: Floats, params: IcaParams) -> int:
    """Redraw some keys, at least one, and keep them if that gains (section 3.3)."""
    copy_keys(colony, rebel)
    places = run.permutation(len(colony))
    for change in range(max(1, int(params.revolution_ratio * len(colony) + 0.5))):
        rebel[places[change]] = run.random()
    rebel_cost = score_keys(run, rebel, params.decoding)
    if rebel_cost < cost:
        copy_keys(rebel, colony)
    return min(cost, rebel_cost)


@tight_kernel
def exchange(empires: Empires) -> None:
    """An empire's best country becomes its imperialist (section 3.4)."""
    for country in range(len(empires.costs)):
        empire = empires.empire_of[country]
        if empires.costs[country] < empires.costs[empires.rulers[empire]]:
            empires.rulers[empire] = country


@kernel
def compete(run: Run, empires: Empires, xi: float) -> None:
    """The weakest empire loses its weakest colony, and falls with its last (3.5 to 3.7)."""
    rulers, empire_of, costs = empires
    totals, colonies, power = np.zeros(len(rulers)), np.zeros(len(rulers)), np.zeros(len(rulers))
    for country in range(len(costs)):
        if country != rulers[empire_of[country]]:
            totals[empire_of[country]] += costs[country]
            colonies[empire_of[country]] += 1
    weakest, standing = -1, 0
    for empire in range(len(rulers)):
        if rulers[empire] != FALLEN:
            cost = costs[rulers[empire]]
            mean = totals[empire] / colonies[empire] if colonies[empire] else cost
            totals[empire] = cost + xi * mean
            standing += 1
            if weakest < 0 or totals[empire] >= totals[weakest]:
                weakest = empire
    if standing == 1:
        return
    for empire in range(len(rulers)):
        if rulers[empire] != FALLEN and empire != weakest:
            # The crumb decides only where all costs are equal, and then shares alike.
            power[empire] = totals[weakest] - totals[empire] + 1e-100
    prize = -1
    for country in range(len(costs)):
        held = empire_of[country] == weakest and country != rulers[weakest]
        if held and (prize < 0 or costs[country] > costs[prize]):
            prize = country
    if prize >= 0:
        empire_of[prize] = roulette(power, len(rulers), run.random())
    if colonies[weakest] <= 1:
        empire_of[rulers[weakest]] = roulette(power, len(rulers), run.random())
        rulers[weakest] = FALLEN


@solver(
    needs=Feature.SEQUENCES,
    budget=lambda shop, params: Budget(iterations=params.decades),
    constraints=["imperialists < population"],
    space={"decades,population": [[1000, 10], [400, 25], *SIZES, [25, 400]]},
    levels={
        "decades,population": SIZES,
        "imperialists": [3, 4, 5],
        "xi": [0.1, 0.15, 0.2],
        "revolution": [0.2, 0.3, 0.4],
    },
)
@kernel
def search(shop: Shop, run: Run, params: IcaParams) -> None:
    keys, spare = np.empty((params.population, shop.jobs)), np.zeros(shop.jobs)
    costs = populate(run, keys, 1.0, params.decoding)
    empires = found_empires(run, costs, params.imperialists)
    while run.next_iteration():
        for country in range(params.population):
            ruler, colony = empires.rulers[empires.empire_of[country]], keys[country]
            if country != ruler and not run.stopped:
                assimilate(run, colony, keys[ruler], spare, params)
                costs[country] = score_keys(run, colony, params.decoding)
                if run.random() < params.revolution:
                    costs[country] = revolt(run, colony, costs[country], spare, params)
        exchange(empires)
        compete(run, empires, params.xi)
