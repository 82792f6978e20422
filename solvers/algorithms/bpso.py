"""A binary particle swarm that chooses a machine for each operation of a flexible job shop.

Source: Toshev and Guliashki, "Algorithm for finding a minimal makespan in FJSSP by means of
particle swarm optimization". An iteration is one move by each particle.

As in the paper's example, an operation has one velocity, which is the chance, through the sigmoid,
that it keeps its machine. P is the particle's own best (section 2.6), and C its cost. The text
does not say how operations are ordered after a move: we dispatch them, and `order` offers two other
readings. The instance's lower bound serves as the third stopping rule.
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
from solvers.engine.shop import INELIGIBLE, NEVER, Floats, Ints, Shop
from solvers.problems.flexible_jobshop.decoder import fill_starts
from solvers.steps.dispatching import dispatch, draw_order
from solvers.steps.gauge import gauge_of, positive_cost
from solvers.steps.insertion import copy, earliest_least

REVISION = "8520759b894dde35"


class Replacement(IntEnum):
    SHORTEST = 0
    LONGEST = 1
    MIDDLE = 2


class Order(IntEnum):
    DISPATCHED = 0
    KEPT = 1
    REDRAWN = 2


class BpsoParams(NamedTuple):
    particles: Annotated[
        int,
        Param("Swarm size; 0 means 5 to 30, by the operations", low=0, high=1000, search=(2, 100)),
    ] = 0
    omega: Annotated[float, Param("Inertia", low=0, high=10, search=(0.3, 1.2))] = 1.0
    c1: Annotated[float, Param("Pull of a particle's best", low=0, high=100, search=(0, 4))] = 1.8
    c2: Annotated[float, Param("Pull of the swarm's best", low=0, high=100, search=(0, 4))] = 2.2
    t: Annotated[int, Param("Factor of a distance", low=1, high=10**6, search=(1, 10))] = 1
    a: Annotated[
        float,
        Param("Weight of the cost in a distance; b is 1 - a", low=0, high=1, search=(0, 1)),
    ] = 0.7
    max_velocity: Annotated[float, Param("Vmax", low=0, high=100, search=(1, 8))] = 4.0
    replacement: Annotated[
        Replacement,
        Param(
            "Which other machine an operation moves to, by its time there",
            search=("shortest", "longest", "middle"),
        ),
    ] = Replacement.SHORTEST
    order: Annotated[
        Order,
        Param(
            "After a move, operations are dispatched, keep their first order, or draw a new one",
            search=("dispatched", "kept", "redrawn"),
        ),
    ] = Order.DISPATCHED
    patience: Annotated[
        int, Param("Stop after this many iterations without a new best; 0 means never", low=0)
    ] = 0
    target: Annotated[int, Param("Stop at a score this low; 0 means never", low=0)] = 0


@tight_kernel
def swarm_size(operations: int) -> int:
    """Section 2.1."""
    return 30 if operations > 100 else 5 * ((operations + 24) // 25)


@kernel
def assign_first_free(shop: Shop, order: Ints, machines: Ints) -> None:
    """Give each operation the machine that is free first, the lowest of several (section 2.1)."""
    following = np.empty(shop.jobs + 1, np.int64)
    job_free, machine_free = np.zeros(shop.jobs, np.int64), np.zeros(shop.stages, np.int64)
    copy(shop.first_operation, following)
    for job in order:
        times, first = shop.times[following[job]], -1
        for machine in range(shop.stages):
            sooner = first < 0 or machine_free[machine] < machine_free[first]
            if sooner and times[machine] != INELIGIBLE:
                first = machine
        job_free[job] = machine_free[first] = max(job_free[job], machine_free[first]) + times[first]
        machines[following[job]] = first
        following[job] += 1


@tight_kernel
def distance(goal: Ints, goal_cost: float, own: Ints, cost: float, params: BpsoParams) -> float:
    """Equations 4 to 6, for positive costs."""
    unlike = 0
    for operation in range(len(own)):
        unlike += goal[operation] != own[operation]
    gap = abs(goal_cost - cost) / max(cost, 1)
    return params.t * (params.a * gap + (1 - params.a) * unlike / len(own))


@tight_kernel
def replacement(times: Ints, present: int, rule: int) -> int:
    """The other machine whose time is nearest the shortest, the longest or their middle."""
    shortest, longest = NEVER, 0
    for time in times:
        if time != INELIGIBLE:
            shortest, longest = min(shortest, time), max(longest, time)
    twice_aim = (2 * shortest, 2 * longest, shortest + longest)[rule]
    chosen, nearest = present, NEVER
    for machine in range(len(times)):
        miss = abs(2 * times[machine] - twice_aim)
        if machine != present and times[machine] != INELIGIBLE and miss < nearest:
            chosen, nearest = machine, miss
    return chosen


@kernel
def fly(
    shop: Shop,
    run: Run,
    machines: Ints,
    velocity: Floats,
    distances: tuple[float, float],
    params: BpsoParams,
) -> None:
    """Equations 3, 7 and 8: an operation whose bit falls to 0 moves to another machine."""
    for operation in range(len(machines)):
        speed = params.omega * velocity[operation]
        speed += run.random() * params.c1 * distances[0] + run.random() * params.c2 * distances[1]
        velocity[operation] = min(speed, params.max_velocity)
        if run.random() >= 1 / (1 + math.exp(-velocity[operation])):
            times = shop.times[operation]
            machines[operation] = replacement(times, machines[operation], params.replacement)


@kernel
def score(shop: Shop, run: Run, order: Ints, machines: Ints) -> int:
    """The cost, or NEVER once the budget is spent and there is a schedule."""
    if not run.spend(1) and run.best < NEVER:
        return NEVER
    starts = np.empty(len(machines), np.int64)
    fill_starts(shop, order, machines, starts)
    completions = np.empty(shop.jobs, np.int64)
    for job in range(shop.jobs):
        last = shop.first_operation[job + 1] - 1
        completions[job] = starts[last] + shop.times[last, machines[last]]
    cost = run.score(completions)
    run.offer_schedule(machines, starts, cost)
    return cost


@solver(needs=Feature.ROUTES, budget=Budget(iterations=100))
@kernel
def search(shop: Shop, run: Run, params: BpsoParams) -> None:
    operations = shop.first_operation[shop.jobs]
    size = params.particles if params.particles else swarm_size(operations)
    shape = (size, operations)
    orders, machines = np.empty(shape, np.int64), np.empty(shape, np.int64)
    memories, velocities = np.empty(shape, np.int64), np.zeros(shape)
    costs, remembered = np.empty(size, np.int64), np.empty(size, np.int64)
    for particle in range(size):
        draw_order(shop, run, orders[particle])
        assign_first_free(shop, orders[particle], machines[particle])
        costs[particle] = score(shop, run, orders[particle], machines[particle])
        remembered[particle] = costs[particle]
        copy(machines[particle], memories[particle])
        if run.stopped:
            return
    best, stalled = np.empty(operations, np.int64), 0
    differences = np.empty(size, np.int64)
    for particle in range(size):
        differences[particle] = costs[particle] - costs[particle - 1]
    gauge = gauge_of(shop, run.features, differences)
    target = params.target if params.target else -NEVER
    while run.best > target and not 0 < params.patience <= stalled and run.next_iteration():
        copy(memories[earliest_least(remembered)], best)
        best_cost = run.best
        for particle in range(size):
            own, order = machines[particle], orders[particle]
            cost = positive_cost(gauge, costs[particle], run.best)
            own_best = positive_cost(gauge, remembered[particle], run.best)
            to_own = distance(memories[particle], own_best, own, cost, params)
            to_best = distance(best, positive_cost(gauge, best_cost, run.best), own, cost, params)
            fly(shop, run, own, velocities[particle], (to_own, to_best), params)
            if params.order == Order.DISPATCHED:
                dispatch(shop, run, own, order)
            elif params.order == Order.REDRAWN:
                draw_order(shop, run, order)
            costs[particle] = score(shop, run, order, own)
            if run.stopped:
                return
            if costs[particle] < remembered[particle]:
                remembered[particle] = costs[particle]
                copy(own, memories[particle])
        stalled = 0 if run.best < best_cost else stalled + 1
