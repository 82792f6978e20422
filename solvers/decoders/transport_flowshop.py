"""The flow shop with transporters: each job in turn takes the earliest free one."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.problems.schedule import Schedule
from solvers.problems.shop import Ints, Shop


def scratch_size(shop: Shop) -> int:
    return 2 * shop.jobs + 1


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
        # returns[first:last] holds, in rising order, when each transporter now away is free again.
        fleet, first, last = shop.transporters[machine], 0, 0
        for position in range(length):
            departure = moments[position]
            while first < last and (last - first == fleet or returns[first] <= departure):
                departure = max(departure, returns[first])
                first += 1
            moments[position] = departure + shop.transport[sequence[position], machine]
            free, place = moments[position] + shop.return_times[machine], last
            while place > first and returns[place - 1] > free:
                returns[place] = returns[place - 1]
                place -= 1
            returns[place] = free
            last += 1
    return end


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
