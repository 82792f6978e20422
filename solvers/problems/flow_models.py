"""The models of the four flow shops. The hint must be decoded from a sequence."""

from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from solvers.engine.decoding import decode
from solvers.engine.shop import Ints, Shop
from solvers.problems.modelling import (
    Activity,
    Model,
    Reader,
    chain,
    chain_reader,
    indices,
    share,
    units_of,
)
from solvers.problems.schedule import Schedule


def _stages(model: Model, shop: Shop, hint: Schedule) -> list[list[Activity]]:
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
        model.require(model.makespan, end)
    for activities, machines in zip(stages, shop.machines.tolist(), strict=True):
        share(model, activities, machines)
    return stages


def _starts(stages: list[list[Activity]]) -> Ints:
    return np.column_stack(
        [indices([activity.start for activity in activities]) for activities in stages]
    ).ravel()


def _order(hint: Schedule) -> list[int]:
    assert hint.sequence is not None
    return [int(job) for job in hint.sequence]


def _one_order(model: Model, stages: list[list[Activity]], hinted: list[int]) -> None:
    """Of any two jobs, the same one goes first on all machines."""
    position = {job: place for place, job in enumerate(hinted)}
    for one, other in combinations(range(len(stages[0])), 2):
        first = model.boolean(position[one] < position[other])
        for activities in stages:
            model.require(
                activities[other].start, activities[one].start + activities[one].length, first
            )
            model.require(
                activities[one].start, activities[other].start + activities[other].length, ~first
            )


def _set_up(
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
    if sum(lengths) + machines * model.horizon < 2**61:
        setting_up = LinearExpr.weighted_sum([arcs[arc] for arc in inner], lengths)
        model.require(
            machines * model.makespan, setting_up + sum(activity.length for activity in activities)
        )


def flowshop(model: Model, shop: Shop, hint: Schedule) -> Reader:
    stages = _stages(model, shop, hint)
    _one_order(model, stages, _order(hint))
    cells, machines = _starts(stages), hint.machines
    return lambda values: Schedule(machines, values[cells])


def setup_flowshop(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """One circuit through the jobs serves all machines."""
    stages = _stages(model, shop, hint)
    arcs = chain(model, shop.jobs, [_order(hint)], 1)
    for activities, setups in zip(stages, shop.setups, strict=True):
        _set_up(model, activities, setups, arcs, 1)
    sequences = chain_reader(arcs)
    return lambda values: decode(shop, np.array(sequences(values)[0], np.int64))


def transport_flowshop(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """The machines keep one order, but the transporters may take the jobs in any."""
    assert hint.departures is not None and hint.transporters is not None
    stages = _stages(model, shop, hint)
    _one_order(model, stages, _order(hint))
    gaps: list[list[Activity]] = [[] for _ in range(shop.stages - 1)]
    for trip, (job, gap) in enumerate(np.ndindex(shop.jobs, len(gaps))):
        departure, time = model.moment(hint.departures[trip]), int(shop.transport[job, gap])
        model.require(departure, stages[gap][job].start + stages[gap][job].length)
        model.require(stages[gap + 1][job].start, departure + time)
        away = time + int(shop.return_times[gap])
        gaps[gap].append(Activity(departure, away, int(hint.transporters[trip])))
    fleets = list(zip(gaps, shop.transporters.tolist(), strict=True))
    for trips, fleet in fleets:
        share(model, trips, fleet)
    starts, departures = _starts(stages), _starts(gaps) if gaps else indices([])

    def read(values: Ints) -> Schedule:
        transporters = np.array([units_of(*fleet, values) for fleet in fleets], np.int64).T.ravel()
        return Schedule(hint.machines, values[starts], None, transporters, values[departures])

    return read


def hybrid_flowshop(model: Model, shop: Shop, hint: Schedule) -> Reader:
    """A stage is one cumulative resource; with setups, also a route for each machine in use."""
    stages, widths = _stages(model, shop, hint), np.minimum(shop.machines, shop.jobs).tolist()
    routes, order = [], _order(hint)
    for activities, width, setups in zip(stages, widths, shop.setups, strict=False):
        hinted = [[job for job in order if activities[job].hint == m] for m in range(width)]
        arcs = chain(model, shop.jobs, hinted, width)
        _set_up(model, activities, setups, arcs, width)
        routes.append(chain_reader(arcs))
    starts = _starts(stages)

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
