"""The model for CP-SAT. It covers all schedules, also those that no sequence stands for."""

from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import IntVar

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.problems.flow_models import add_operations, hinted_order, order_reader
from solvers.problems.flowshop.decoder import fill_starts
from solvers.problems.modelling import Activity, Model, Reader, indices


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    stages = add_operations(model, shop, hint)
    # The factories are alike, so number them by their lowest jobs: job j is then in 0 to j.
    numbers: dict[int, int] = {}
    hinted = [numbers.setdefault(each, len(numbers)) for each in hint.machines[:: shop.stages]]
    count = min(int(shop.machines[0]), shop.jobs)
    homes = [
        [model.boolean(factory == home) for factory in range(min(count, job + 1))]
        for job, home in enumerate(hinted)
    ]
    for choices in homes:
        model.cp.add_exactly_one(choices)
    _one_order_in_each(model, stages, homes, hinted, hinted_order(hint))
    for factory in range(count):  # follows from the orders, but tightens the bound
        inside = [choices[factory] for choices in homes[factory:]]
        for activities in stages:
            pairs = zip(activities[factory:], inside, strict=True)
            model.cp.add_no_overlap([model.interval(a.start, a.length, on) for a, on in pairs])
            model.require_room(inside, [activity.length for activity in activities[factory:]])
    order, cells = order_reader(shop, stages), list(map(indices, homes))

    def read(values: Ints) -> Schedule:
        """Each factory's order is decoded again, which takes out needless idle time."""
        factories = np.array([values[choices].argmax() for choices in cells])
        jobs, starts = order(values), np.empty_like(shop.times)
        for factory in set(factories.tolist()):
            fill_starts(shop.times, jobs[factories[jobs] == factory], starts)
        return Schedule(np.repeat(factories, shop.stages), starts.ravel())

    return read


def _one_order_in_each(
    model: Model,
    stages: list[list[Activity]],
    homes: list[list[IntVar]],
    hinted_homes: list[int],
    hinted_jobs: list[int],
) -> None:
    """Of two jobs in the same factory, the same one goes first on all machines."""
    position = {job: place for place, job in enumerate(hinted_jobs)}
    for one, other in combinations(range(len(homes)), 2):
        together, orders = hinted_homes[one] == hinted_homes[other], []
        for before, after in (one, other), (other, one):
            orders.append(model.boolean(together and position[before] < position[after]))
            for activities in stages:
                model.require(activities[after].start, activities[before].end, orders[-1])
        for here, there in zip(homes[one], homes[other], strict=False):
            model.tick()
            model.cp.add_bool_or([~here, ~there, *orders])
            for order in orders:  # jobs in different factories have no order to choose
                model.cp.add_bool_or([~order, ~here, there])
