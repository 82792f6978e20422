"""The model for CP-SAT."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems.flow_models import add_operations, hinted_order
from solvers.problems.modelling import Model, Reader, chain, chain_reader
from solvers.problems.no_wait_flowshop.decoder import decode
from solvers.problems.no_wait_flowshop.delays import delay_table


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """One circuit through the jobs, whose arcs are as long as the delays between their starts."""
    no_waits = np.zeros((shop.jobs, shop.stages - 1), np.int64)
    firsts = add_operations(model, shop._replace(max_wait=no_waits), hint)[0]
    arcs = chain(model, shop.jobs, [hinted_order(hint)], 1)
    delays = delay_table(shop.times).tolist()
    for (before, after), taken in arcs.items():
        if min(before, after) >= 0:
            model.require(firsts[after].start, firsts[before].start + delays[before][after], taken)
    model.require_room(list(arcs.values()), [delays[before][after] for before, after in arcs])
    model.needs_relaxation = model.for_the_makespan  # it is then a travelling salesman problem
    sequences = chain_reader(arcs)
    return lambda values: decode(shop, np.array(sequences(values)[0], np.int64))
