"""The model of the flexible job shop: an optional interval for each machine of an operation."""

from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from solvers.engine.schedule import Schedule
from solvers.engine.shop import INELIGIBLE, Ints, Shop
from solvers.problems.modelling import Model, Reader, indices


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    intervals: list[list[IntervalVar]] = [[] for _ in range(shop.stages)]
    loads: list[list[LinearExpr | int]] = [[] for _ in range(shop.stages)]
    starts, choices, choice_of = [], [], []
    for first, stop in pairwise(shop.first_operation.tolist()):
        end: LinearExpr | int = 0
        for operation in range(first, stop):
            row, hinted = shop.times[operation], hint.machines[operation]
            times = {int(each): int(row[each]) for each in np.flatnonzero(row != INELIGIBLE)}
            starts.append(start := model.moment(hint.starts[operation]))
            model.require(start, end)
            on: dict[int, IntVar] = {machine: model.boolean(machine == hinted) for machine in times}
            model.cp.add_exactly_one(on.values())
            length = model.integer(min(times.values()), max(times.values()), row[hinted])
            model.cp.add(length == sum(times[machine] * on[machine] for machine in times))
            for machine, time in times.items():
                intervals[machine].append(model.interval(start, time, on[machine]))
                loads[machine].append(time * on[machine])
                choices.append(on[machine])
                choice_of.append(machine)
            end = start + length
        model.complete_job(end)
    for activities, load in zip(intervals, loads, strict=True):
        model.cp.add_no_overlap(activities)
        model.require(model.makespan, sum(load))  # follows from the rest, but tightens the bound
    start_cells, choice_cells, machines = indices(starts), indices(choices), np.array(choice_of)

    def read(values: Ints) -> Schedule:
        return Schedule(machines[values[choice_cells] == 1], values[start_cells])

    return read
