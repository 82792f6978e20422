"""The model for CP-SAT."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.problems.flow_models import add_operations, hinted_order, one_order, start_cells
from solvers.problems.modelling import Activity, Model, Reader, indices, share, units_of


def build(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """The machines keep one order, but the transporters may take the jobs in any."""
    assert hint.departures is not None and hint.transporters is not None
    stages = add_operations(model, shop, hint)
    one_order(model, stages, hinted_order(hint))
    gaps: list[list[Activity]] = [[] for _ in range(shop.stages - 1)]
    for trip, (job, gap) in enumerate(np.ndindex(shop.jobs, len(gaps))):
        departure, time = model.moment(hint.departures[trip]), int(shop.transport[job, gap])
        model.require(departure, stages[gap][job].end)
        model.require(stages[gap + 1][job].start, departure + time)
        away = time + int(shop.return_times[gap])
        gaps[gap].append(Activity(departure, away, int(hint.transporters[trip])))
    fleets = list(zip(gaps, shop.transporters.tolist(), strict=True))
    for trips, fleet in fleets:
        share(model, trips, fleet)
    starts, departures = start_cells(stages), start_cells(gaps) if gaps else indices([])

    def read(values: Ints) -> Schedule:
        transporters = np.array([units_of(*fleet, values) for fleet in fleets], np.int64).T.ravel()
        return Schedule(hint.machines, values[starts], None, transporters, values[departures])

    return read
