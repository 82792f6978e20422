"""The flow shop with transporters: each job in turn takes the earliest free one."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.lanes import Lanes, bits, full, item, load16, maximum, minimum, store, where
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop

_LANES = 16


def scratch_size(shop: Shop) -> int:
    return _LANES * (2 * shop.jobs + 2)


@tight_kernel
def makespan(shop: Shop, scratch: Ints, sequence: Ints) -> int:
    """Machine by machine. Which transporter is which does not matter here, only when it is free."""
    length = len(sequence)
    moments, returns = scratch[:length], scratch[length:]
    moments[:] = 0
    end = 0
    for machine in range(shop.stages):
        end = 0
        for position in range(length):
            end = max(end, moments[position]) + shop.times[sequence[position], machine]
            moments[position] = end
        if machine + 1 == shop.stages:
            break
        # The last `fleet` entries of `returns` hold, in rising order, when each is free again.
        fleet = shop.transporters[machine]
        for position in range(length):
            departure = moments[position]
            if position >= fleet:
                departure = max(departure, returns[position - fleet])
            moments[position] = departure + shop.transport[sequence[position], machine]
            free, place = moments[position] + shop.return_times[machine], position
            while place > max(0, position - fleet + 1) and returns[place - 1] > free:
                returns[place] = returns[place - 1]
                place -= 1
            returns[place] = free
    return end


@tight_kernel
def complete(shop: Shop, scratch: Ints, sequence: Ints, completions: Ints) -> int:
    makespan(shop, scratch, sequence)  # which leaves the ends on the last machine in the scratch
    for position, job in enumerate(sequence):
        completions[job] = scratch[position]
    return 0


@tight_kernel
def _at_place(
    table: Ints, column: int, sequence: Ints, job: int, positions: Lanes, first: int, place: int
) -> Lanes:
    """The table's entry for the job at this place, if `job` is at each lane's position."""
    width = table.shape[1]
    if place < first:
        return full(positions, item(table, item(sequence, place) * width + column))
    earlier = full(positions, table[sequence[place - 1] if place else job, column])
    if place >= first + _LANES:
        return earlier
    same = table[sequence[place] if place < len(sequence) else job, column]
    return where(positions > place, same, where(positions == place, table[job, column], earlier))


@tight_kernel
def scan(shop: Shop, scratch: Ints, sequence: Ints, job: int, makespans: Ints) -> int:
    """As `makespan`, for sixteen positions at once. Doubles hold every time exactly."""
    length, memory, best = len(sequence) + 1, scratch.view(np.float64), 0
    moments, returns = memory[_LANES:], memory[_LANES * (length + 1) :]
    for first in range(0, length, _LANES):
        for lane in range(_LANES):
            memory[lane] = first + lane
        positions = load16(memory, 0)
        end = zero = full(positions, 0)
        for place in range(length):
            store(moments, place, zero)
        for machine in range(shop.stages):
            end, fleet = zero, shop.transporters[machine] if machine + 1 < shop.stages else 0
            for place in range(length):
                end = maximum(end, load16(moments, place))
                end += _at_place(shop.times, machine, sequence, job, positions, first, place)
                if fleet == 0:
                    continue
                # The last `fleet` rows of `returns` hold, in rising order, when each is free again.
                arrival = maximum(end, load16(returns, place - fleet)) if place >= fleet else end
                arrival += _at_place(
                    shop.transport, machine, sequence, job, positions, first, place
                )
                store(moments, place, arrival)
                free, row = arrival + shop.return_times[machine], place
                while row > max(0, place - fleet + 1) and bits(load16(returns, row - 1) > free):
                    store(returns, row, maximum(free, load16(returns, row - 1)))
                    free, row = minimum(free, load16(returns, row - 1)), row - 1
                store(returns, row, free)
        store(memory, 0, end)
        for position in range(first, min(first + _LANES, length)):
            makespans[position] = memory[position - first]
            if makespans[position] < makespans[best]:
                best = position
    return best


@tight_kernel
def _fill(
    shop: Shop, sequence: Ints, free: Ints, starts: Ints, transporters: Ints, departures: Ints
) -> None:
    for machine in range(shop.stages):
        end, gap = 0, machine - 1
        free[:] = 0
        for job in sequence:
            arrival = 0
            if gap >= 0:
                first = 0
                for transporter in range(min(shop.transporters[gap], shop.jobs)):
                    if free[transporter] < free[first]:
                        first = transporter
                transporters[job, gap] = first
                departures[job, gap] = max(free[first], starts[job, gap] + shop.times[job, gap])
                arrival = departures[job, gap] + shop.transport[job, gap]
                free[first] = arrival + shop.return_times[gap]
            starts[job, machine] = max(end, arrival)
            end = starts[job, machine] + shop.times[job, machine]


def decode(shop: Shop, sequence: Ints) -> Schedule:
    starts = np.empty_like(shop.times)
    transporters, departures = np.empty_like(shop.transport), np.empty_like(shop.transport)
    _fill(shop, sequence, np.empty(shop.jobs, np.int64), starts, transporters, departures)
    machines = np.arange(starts.size) % shop.stages
    return Schedule(machines, starts.ravel(), sequence, transporters.ravel(), departures.ravel())
