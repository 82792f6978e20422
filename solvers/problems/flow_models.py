"""What the flow shops' models share. The hint must be decoded from a sequence."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.problems.flow_shops import order_of
from solvers.problems.modelling import Activity, Model, indices, share


def add_operations(model: Model, shop: Shop, hint: Schedule) -> list[list[Activity]]:
    """The operations, by stage and job: each job's in order, and each on a machine of its own."""
    stages: list[list[Activity]] = [[] for _ in range(shop.stages)]
    for job, times in enumerate(shop.times.tolist()):
        end: LinearExpr | int = int(shop.ready[job])
        for stage, time in enumerate(times):
            operation = job * shop.stages + stage
            start = model.moment(hint.starts[operation])
            model.require(start, end)
            if stage and shop.max_wait.size:
                model.require(end + min(model.horizon, int(shop.max_wait[job, stage - 1])), start)
            stages[stage].append(Activity(start, time, int(hint.machines[operation])))
            end = start + time
        model.complete_job(end)
    for activities, machines in zip(stages, shop.machines.tolist(), strict=True):
        share(model, activities, machines)
    return stages


def start_cells(stages: list[list[Activity]]) -> Ints:
    return np.column_stack(
        [indices([activity.start for activity in activities]) for activities in stages]
    ).ravel()


def hinted_order(hint: Schedule) -> list[int]:
    assert hint.sequence is not None
    return [int(job) for job in hint.sequence]


def order_reader(shop: Shop, stages: list[list[Activity]]) -> Callable[[Ints], Ints]:
    """Gives the one order in which a solution's jobs pass the machines."""
    cells = start_cells(stages)
    return lambda values: order_of(shop, values[cells])


def one_order(
    model: Model,
    stages: list[list[Activity]],
    hinted: list[int],
    leaves: Sequence[Sequence[LinearExpr]] | None = None,
) -> None:
    """Of any two jobs, the same one goes first on all machines.

    `leaves` says when each job frees each machine, if that is not when it ends there.
    """
    leaves = leaves or [[activity.end for activity in activities] for activities in stages]
    position = {job: place for place, job in enumerate(hinted)}
    for one, other in combinations(range(len(stages[0])), 2):
        first = model.boolean(position[one] < position[other])
        for activities, free in zip(stages, leaves, strict=True):
            model.require(activities[other].start, free[one], first)
            model.require(activities[one].start, free[other], ~first)


def set_up(
    model: Model,
    activities: list[Activity],
    setups: Ints,
    arcs: dict[tuple[int, int], IntVar],
    machines: int,
) -> None:
    """Leave a setup's time between neighbours. That all fit in the makespan follows, but helps."""
    table, inner = setups.tolist(), [arc for arc in arcs if min(arc) >= 0]
    for before, after in inner:
        gap = activities[before].length + table[before][after]
        model.require(activities[after].start, activities[before].start + gap, arcs[before, after])
    lengths = [table[before][after] for before, after in inner]
    work = sum(activity.length for activity in activities)
    model.require_room([arcs[arc] for arc in inner], lengths, work, machines)
