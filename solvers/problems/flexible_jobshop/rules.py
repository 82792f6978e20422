"""The checker's rules."""

import numpy as np

from solvers.engine.shop import INELIGIBLE, Ints
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.rules import first_clash, first_fault, first_outside, operation_name, too_soon


def check_job_shop(instance: Instance, machines: Ints, starts: Ints) -> Ints:
    shop = instance.shop
    if (wrong := first_outside(machines, shop.stages)) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is on machine {machines[wrong]}, "
            f"but the machines are numbered 0 to {shop.stages - 1}"
        )
    times = shop.times[np.arange(len(starts)), machines]
    if (wrong := first_fault(times == INELIGIBLE)) is not None:
        machine = instance.machine_name(machines[wrong])
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is on {machine}, which cannot do it"
        )
    ends = starts + times
    early = starts[1:] < ends[:-1]
    early[shop.first_operation[1:-1] - 1] = False  # where one job's steps end and the next's begin
    if (wrong := first_fault(early)) is not None:
        raise too_soon(instance, wrong + 1, starts, ends)
    if clash := first_clash(starts, ends, machines):
        one, other = (
            f"{operation_name(instance, at)} ({starts[at]} to {ends[at]})" for at in clash
        )
        machine = instance.machine_name(machines[clash[0]])
        raise InvalidSchedule(f"{one} and {other} overlap on {machine}")
    return ends
