"""Particle swarm optimisation on random keys: the rival of anarchic society optimisation.

Source: Kennedy and Eberhart (1995), with the settings of Ahmadi-Javid and Hooshangi-Tabrizi
(section 3.2). An iteration is one move by each particle, towards the best of the one before.

We had to choose the swarm's size, 50 as for `aso`. The random factors are drawn for each key, as
Kennedy and Eberhart draw them. A key that leaves its range stops at the end, and equal keys are
ranked by their place.
"""

from typing import Annotated, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Floats, Shop
from solvers.steps.insertion import earliest_least
from solvers.steps.keys import (
    LARGEST_POPULATION,
    Decoding,
    DecodingParam,
    copy_keys,
    draw_keys,
    populate,
    score_keys,
)

REVISION = "401b1e4f6f303b2e"


class PsoParams(NamedTuple):
    population: Annotated[
        int, Param("Particles", low=1, high=LARGEST_POPULATION, search=(5, 300), log=True)
    ] = 50
    w: Annotated[float, Param("Inertia", low=0, high=10, search=(0, 1.2))] = 1.0
    c1: Annotated[float, Param("Pull of a particle's best", low=0, high=100, search=(0, 3))] = 2.0
    c2: Annotated[float, Param("Pull of the swarm's best", low=0, high=100, search=(0, 3))] = 2.0
    max_position: Annotated[float, Param("Keys start from 0 to this", low=1e-6, high=1e6)] = 4.0
    max_velocity: Annotated[
        float, Param("Longest move of a key", low=0, high=1e6, search=(0.05, 4), log=True)
    ] = 4.0
    confine: Annotated[
        bool, Param("Keys stay in the range that they start in", search=(False, True))
    ] = True
    decoding: DecodingParam = Decoding.RANKS


@kernel
def fly(
    run: Run, position: Floats, velocity: Floats, own: Floats, best: Floats, params: PsoParams
) -> None:
    """Move a particle by its inertia, and towards its own best and the swarm's."""
    for key in range(len(position)):
        speed = params.w * velocity[key]
        speed += params.c1 * run.random() * (own[key] - position[key])
        speed += params.c2 * run.random() * (best[key] - position[key])
        velocity[key] = min(max(speed, -params.max_velocity), params.max_velocity)
        position[key] += velocity[key]
        if params.confine:
            position[key] = min(max(position[key], 0.0), params.max_position)


@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=400))
@kernel
def search(shop: Shop, run: Run, params: PsoParams) -> None:
    shape = (params.population, shop.jobs)
    positions, velocities, memories = np.empty(shape), np.empty(shape), np.empty(shape)
    remembered = populate(run, positions, params.max_position, params.decoding)
    for particle in range(params.population):
        draw_keys(run, velocities[particle], -params.max_velocity, params.max_velocity)
        copy_keys(positions[particle], memories[particle])
        if not run.spend(0):
            return
    best = np.empty(shop.jobs)
    while run.next_iteration():
        copy_keys(memories[earliest_least(remembered)], best)
        for particle in range(params.population):
            fly(run, positions[particle], velocities[particle], memories[particle], best, params)
            cost = score_keys(run, positions[particle], params.decoding)
            if run.stopped:
                return
            if cost < remembered[particle]:
                remembered[particle] = cost
                copy_keys(positions[particle], memories[particle])
