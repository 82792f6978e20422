"""The model for CP-SAT."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.problems.flow_models import add_operations, hinted_order, set_up, start_cells
from solvers.problems.modelling import Model, Reader, chain, chain_reader, units_of


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """A stage is one cumulative resource; with setups, also a route for each machine in use."""
    stages = add_operations(model, shop, hint)
    widths = np.minimum(shop.machines, shop.jobs).tolist()
    routes, order = [], hinted_order(hint)
    for activities, width, setups in zip(stages, widths, shop.setups, strict=False):
        hinted = [[job for job in order if activities[job].hint == m] for m in range(width)]
        arcs = chain(model, shop.jobs, hinted, width)
        set_up(model, activities, setups, arcs, width)
        routes.append(chain_reader(arcs))
    starts = start_cells(stages)

    def read(values: Ints) -> Schedule:
        machines = np.empty_like(shop.times)
        for stage, activities in enumerate(stages):
            if routes:
                for machine, jobs in enumerate(routes[stage](values)):
                    machines[jobs, stage] = machine
            else:
                machines[:, stage] = units_of(activities, widths[stage], values)
        return Schedule(machines.ravel(), values[starts])

    return read
