"""The model for CP-SAT."""

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems.flow_models import (
    add_operations,
    hinted_order,
    one_order,
    order_reader,
    start_cells,
)
from solvers.problems.flowshop.decoder import decode
from solvers.problems.modelling import Model, Reader


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    stages = add_operations(model, shop, hint)
    one_order(model, stages, hinted_order(hint))
    if not model.for_the_makespan:  # a job that costs nothing could be left anywhere in the horizon
        order = order_reader(shop, stages)
        return lambda values: decode(shop, order(values))
    cells, machines = start_cells(stages), hint.machines
    return lambda values: Schedule(machines, values[cells])
