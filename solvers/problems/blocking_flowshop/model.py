"""The model for CP-SAT."""

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems.blocking_flowshop.decoder import decode
from solvers.problems.flow_models import add_operations, hinted_order, one_order, order_reader
from solvers.problems.modelling import Model, Reader


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """A job leaves a machine when it starts on the next, and the last when it ends."""
    stages = add_operations(model, shop, hint)
    leaves = [[activity.start for activity in stage] for stage in stages[1:]]
    last = [activity.end for activity in stages[-1]]
    one_order(model, stages, hinted_order(hint), [*leaves, last])
    order = order_reader(shop, stages)
    return lambda values: decode(shop, order(values))
