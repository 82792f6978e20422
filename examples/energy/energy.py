"""An energy-aware flow shop, as a problem of your own.

All machines are switched on at time 0, and each is switched off after its last job. Processing
takes the same energy in any order, so the cost is what the machines use while they stand idle.
Times are in minutes and powers in kW. Only `green_line` and its `fields` are needed; the rest is
optional.
"""

from itertools import pairwise

import numpy as np
from numba import njit

import shoplab


def random_line(rng, jobs=20, machines=5):
    """For `{generate: energy.py:green_line}`. Its arguments are the generator's settings."""
    return {
        "times": rng.integers(1, 100, (jobs, machines)),
        "idle_power": rng.uniform(0.5, 8, machines).round(1),
    }


def operations(data, sequence):
    """The schedule that a sequence stands for. It gives results a makespan and a Gantt chart."""
    free = [0] * len(data.idle_power)
    for job in sequence:
        end = 0
        for machine, time in enumerate(data.times[job]):
            start = max(end, free[machine])
            free[machine] = end = start + time
            yield job, machine, start, end


def metered_energy(data, schedule):
    """The checker. It takes nothing from the cost function: it adds up the gaps on each machine."""
    at = {(each["job"], each["machine"]): each for each in schedule["operations"]}
    energy = 0.0
    for machine, power in enumerate(data.idle_power):
        queue = [at[job, machine] for job in schedule["sequence"]]
        for before, each in pairwise([{"end": 0}, *queue]):
            arrival = at[each["job"], machine - 1]["end"] if machine else 0
            if each["start"] < max(before["end"], arrival):
                raise ValueError(f"job {each['job']} starts too soon on machine {machine}")
            if each["end"] - each["start"] != data.times[each["job"], machine]:
                raise ValueError(f"job {each['job']} has the wrong length on machine {machine}")
            energy += power * (each["start"] - before["end"])
    return energy


def warm_up_energy(data):
    """A lower bound: each machine waits at least until the quickest job can reach it."""
    arrivals = data.times.cumsum(axis=1) - data.times
    return (data.idle_power * arrivals.min(axis=0)).sum()


@shoplab.problem(
    fields={"times": ("job", "machine"), "idle_power": ("machine",)},
    objective="energy",
    decimals=1,
    generator=random_line,
    schedule=operations,
    checker=metered_energy,
    lower_bound=warm_up_energy,
)
@njit
def green_line(data, sequence):
    """The idle energy of some or all jobs in this order."""
    free = np.zeros(len(data.idle_power))
    energy = 0.0
    for job in sequence:
        end = 0.0
        for machine in range(len(free)):
            start = max(end, free[machine])
            energy += data.idle_power[machine] * (start - free[machine])
            free[machine] = end = start + data.times[job, machine]
    return energy
