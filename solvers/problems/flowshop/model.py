"""The model for CP-SAT."""

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems.flow_models import add_operations, hinted_order, one_order, start_cells
from solvers.problems.modelling import Model, Reader


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    stages = add_operations(model, shop, hint)
    one_order(model, stages, hinted_order(hint))
    cells, machines = start_cells(stages), hint.machines
    return lambda values: Schedule(machines, values[cells])
