"""The checker's rules for ready times, waiting limits and the machines of a stage."""

from collections.abc import Sequence

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.rules import Timetable, first_fault, operation_name, overlap
from solvers.problems.ties import untie


def check_waits(instance: Instance, table: Timetable) -> None:
    shop, starts, ends = instance.shop, table.starts, table.ends
    if (job := first_fault(starts[:, 0] < shop.ready)) is not None:
        raise InvalidSchedule(
            f"{instance.job_name(job)} starts at {starts[job, 0]}, "
            f"before it is ready at {shop.ready[job]}"
        )
    if not shop.max_wait.size:
        return
    if (wrong := first_fault(starts[:, 1:] - ends[:, :-1] > shop.max_wait)) is not None:
        job, gap = divmod(wrong, shop.stages - 1)
        raise InvalidSchedule(
            f"{instance.job_name(job)} waits from {ends[job, gap]} to {starts[job, gap + 1]} after "
            f"stage {instance.machine_name(gap)}, but its limit is {shop.max_wait[job, gap]}"
        )


def check_stages(instance: Instance, table: Timetable) -> None:
    shop, (machines, starts, ends, hint) = instance.shop, table
    if (wrong := first_fault((machines < 0) | (machines >= shop.machines))) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is on machine {machines.flat[wrong]}, but its "
            f"stage's machines are numbered 0 to {shop.machines[wrong % shop.stages] - 1}"
        )
    stages = np.arange(shop.stages)
    orders = np.lexsort((ends, starts, machines), axis=0)
    before, after = (orders[:-1], stages), (orders[1:], stages)
    free = ends[before]
    if shop.setups.size:
        free += shop.setups[stages, orders[:-1], orders[1:]]
    positions, where = np.nonzero((machines[before] == machines[after]) & (starts[after] < free))
    crowded = zip(where.tolist(), machines[orders[positions, where], where].tolist(), strict=True)
    for stage, machine in dict.fromkeys(crowded):
        order = orders[machines[orders[:, stage], stage] == machine, stage]
        if pair := _machine_fault(instance, stage, order, starts[:, stage], ends[:, stage], hint):
            place = f"machine {machine} of stage {instance.machine_name(stage)}"
            raise overlap(instance, *pair, stage, place, starts, ends)


def _machine_fault(
    instance: Instance,
    stage: int,
    order: Ints,
    starts: Ints,
    ends: Ints,
    hint: Sequence[int] | None,
) -> tuple[int, int] | None:
    if (wrong := first_fault(starts[order[1:]] < ends[order[:-1]])) is not None:
        return order[wrong], order[wrong + 1]
    setups, moments = instance.shop.setups[stage], np.column_stack([starts, ends])
    return untie(order, moments, lambda a, b: starts[b] >= ends[a] + setups[a, b], hint)
