"""The independent checker. It shares no code with the decoders, and is not compiled."""

import numpy as np

from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule, durations
from solvers.problems.shop import FLEXIBLE_JOBSHOP


def check(instance: Instance, schedule: Schedule) -> int:
    """Return the makespan of a schedule, or raise InvalidSchedule for the first rule it breaks."""
    shop, starts = instance.shop, schedule.starts
    ends = starts + durations(shop, schedule)
    jobs = np.repeat(np.arange(shop.jobs), np.diff(shop.first_operation))
    if (starts < shop.ready[jobs]).any():
        raise InvalidSchedule("an operation starts before its job is ready")
    if ((starts[1:] < ends[:-1]) & (jobs[1:] == jobs[:-1])).any():
        raise InvalidSchedule("a step starts before the job's previous step ends")
    resources = schedule.machines
    if shop.kind != FLEXIBLE_JOBSHOP:
        resources = resources * shop.stages + np.arange(len(starts)) % shop.stages
    order = np.lexsort((ends, starts, resources))
    before, after = order[:-1], order[1:]
    if ((resources[before] == resources[after]) & (starts[after] < ends[before])).any():
        raise InvalidSchedule("two operations overlap on one machine")
    return int(ends.max())
