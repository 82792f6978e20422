"""The model for CP-SAT."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems.flow_models import add_operations, hinted_order, set_up
from solvers.problems.modelling import Model, Reader, chain, chain_reader
from solvers.problems.setup_flowshop.decoder import decode


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """One circuit through the jobs serves all machines."""
    stages = add_operations(model, shop, hint)
    arcs = chain(model, shop.jobs, [hinted_order(hint)], 1)
    for activities, setups in zip(stages, shop.setups, strict=True):
        set_up(model, activities, setups, arcs, 1)
    sequences = chain_reader(arcs)
    return lambda values: decode(shop, np.array(sequences(values)[0], np.int64))
