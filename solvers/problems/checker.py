"""The independent checker. It shares no code with the decoders, and is not compiled.

An operation or trip of length 0 still takes its turn: it may touch another on its machine or
transporter, but not lie strictly inside it. Where several tie, any order of them that keeps the
rules will do.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.engine.shop import (
    FLEXIBLE_JOBSHOP,
    HYBRID_FLOWSHOP,
    INELIGIBLE,
    MAX_HORIZON,
    TRANSPORT_FLOWSHOP,
    Ints,
)
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule
from solvers.problems.ties import untie


def check(instance: Instance, schedule: Schedule, hint: Sequence[int] | None = None) -> int:
    """Return the makespan of a schedule, or raise InvalidSchedule for the first rule it breaks.

    A job order, in `hint` or the schedule's `sequence`, is only tried first where operations tie.
    """
    shop = instance.shop
    machines = _column(schedule.machines, instance.operations, "a machine for each operation")
    starts = _column(schedule.starts, instance.operations, "a start for each operation")
    if (wrong := _first_outside(starts, MAX_HORIZON)) is not None:
        raise InvalidSchedule(
            f"{_operation(instance, wrong)} starts at {starts[wrong]}, outside 0 to 2^53 - 1"
        )
    if shop.kind == FLEXIBLE_JOBSHOP:
        ends = _check_job_shop(instance, machines, starts)
    else:
        machines, starts = machines.reshape(shop.times.shape), starts.reshape(shop.times.shape)
        ends = starts + shop.times
        if hint is None and shop.setups.size and schedule.sequence is not None:
            hint = schedule.sequence.tolist()
        if (wrong := _first(starts[:, 1:] < ends[:, :-1])) is not None:
            raise _too_soon(instance, wrong + wrong // (shop.stages - 1) + 1, starts, ends)
        if shop.kind == HYBRID_FLOWSHOP:
            _check_waits(instance, starts, ends)
            _check_stages(instance, machines, starts, ends, hint)
        else:
            _check_permutation(instance, machines, starts, ends, hint)
        if shop.kind == TRANSPORT_FLOWSHOP and shop.stages > 1:
            _check_trips(instance, schedule, starts, ends)
    if (makespan := int(ends.max())) >= MAX_HORIZON:
        raise InvalidSchedule(f"the schedule ends at {makespan}, after 2^53 - 1")
    return makespan


def _check_job_shop(instance: Instance, machines: Ints, starts: Ints) -> Ints:
    shop = instance.shop
    if (wrong := _first_outside(machines, shop.stages)) is not None:
        raise InvalidSchedule(
            f"{_operation(instance, wrong)} is on machine {machines[wrong]}, "
            f"but the machines are numbered 0 to {shop.stages - 1}"
        )
    times = shop.times[np.arange(len(starts)), machines]
    if (wrong := _first(times == INELIGIBLE)) is not None:
        machine = instance.machine_name(machines[wrong])
        raise InvalidSchedule(f"{_operation(instance, wrong)} is on {machine}, which cannot do it")
    ends = starts + times
    early = starts[1:] < ends[:-1]
    early[shop.first_operation[1:-1] - 1] = False  # where one job's steps end and the next's begin
    if (wrong := _first(early)) is not None:
        raise _too_soon(instance, wrong + 1, starts, ends)
    if clash := _first_clash(starts, ends, machines):
        one, other = (f"{_operation(instance, at)} ({starts[at]} to {ends[at]})" for at in clash)
        machine = instance.machine_name(machines[clash[0]])
        raise InvalidSchedule(f"{one} and {other} overlap on {machine}")
    return ends


def _check_permutation(
    instance: Instance, machines: Ints, starts: Ints, ends: Ints, hint: Sequence[int] | None
) -> None:
    shop = instance.shop
    if (wrong := _first(machines != np.arange(shop.stages))) is not None:
        raise InvalidSchedule(
            f"{_operation(instance, wrong)} is on machine {machines.flat[wrong]}, "
            f"but belongs on machine {wrong % shop.stages}"
        )

    def free(before: Ints, after: Ints) -> Ints:
        return ends[before] + shop.setups[:, before, after].T if shop.setups.size else ends[before]

    def fits(before: Ints, after: Ints) -> NDArray[np.bool_]:
        return np.asarray((starts[after] >= free(before, after)).all(axis=1))

    # A quick guess at the order. If the sums overflow it is a poor guess, and no harm is done.
    order = (starts + ends).sum(axis=1).argsort()
    if _first(starts[order[1:]] < free(order[:-1], order[1:])) is None:
        return
    moments = np.stack([starts, ends], axis=2).reshape(shop.jobs, -1)
    order = np.lexsort(moments.T[::-1])
    if (wrong := _first(starts[order[1:]] < ends[order[:-1]])) is not None:
        position, machine = divmod(wrong, shop.stages)
        before, after = order[position : position + 2]
        place = instance.machine_name(machine)
        if ends[after, machine] > starts[before, machine]:
            raise _clash(instance, before, after, machine, place, starts, ends)
        lead = int(np.argmax(moments[before] != moments[after])) // 2
        raise InvalidSchedule(
            f"{instance.job_name(before)} comes before {instance.job_name(after)} on "
            f"{instance.machine_name(lead)} but after it on {place} (at {starts[before, machine]} "
            f"and {starts[after, machine]}): all machines must have one job order"
        )
    if shop.setups.size and (pair := untie(order, moments, fits, hint)):
        before, after = pair
        machine = int(np.argmax(starts[after] < ends[before] + shop.setups[:, before, after]))
        raise _clash(instance, before, after, machine, instance.machine_name(machine), starts, ends)


def _check_waits(instance: Instance, starts: Ints, ends: Ints) -> None:
    shop = instance.shop
    if (job := _first(starts[:, 0] < shop.ready)) is not None:
        raise InvalidSchedule(
            f"{instance.job_name(job)} starts at {starts[job, 0]}, "
            f"before it is ready at {shop.ready[job]}"
        )
    if not shop.max_wait.size:
        return
    if (wrong := _first(starts[:, 1:] - ends[:, :-1] > shop.max_wait)) is not None:
        job, gap = divmod(wrong, shop.stages - 1)
        raise InvalidSchedule(
            f"{instance.job_name(job)} waits from {ends[job, gap]} to {starts[job, gap + 1]} after "
            f"stage {instance.machine_name(gap)}, but its limit is {shop.max_wait[job, gap]}"
        )


def _check_stages(
    instance: Instance, machines: Ints, starts: Ints, ends: Ints, hint: Sequence[int] | None
) -> None:
    shop = instance.shop
    if (wrong := _first((machines < 0) | (machines >= shop.machines))) is not None:
        raise InvalidSchedule(
            f"{_operation(instance, wrong)} is on machine {machines.flat[wrong]}, but its stage's "
            f"machines are numbered 0 to {shop.machines[wrong % shop.stages] - 1}"
        )
    stages = np.arange(shop.stages)
    orders = np.lexsort((ends, starts, machines), axis=0)
    before, after = (orders[:-1], stages), (orders[1:], stages)
    free = ends[before]
    if shop.setups.size:
        free += shop.setups[stages, orders[:-1], orders[1:]]
    positions, where = np.nonzero((machines[before] == machines[after]) & (starts[after] < free))
    suspects = zip(where.tolist(), machines[orders[positions, where], where].tolist(), strict=True)
    for stage, machine in dict.fromkeys(suspects):
        order = orders[machines[orders[:, stage], stage] == machine, stage]
        if pair := _machine_fault(instance, stage, order, starts[:, stage], ends[:, stage], hint):
            place = f"machine {machine} of stage {instance.machine_name(stage)}"
            raise _clash(instance, *pair, stage, place, starts, ends)


def _machine_fault(
    instance: Instance,
    stage: int,
    order: Ints,
    starts: Ints,
    ends: Ints,
    hint: Sequence[int] | None,
) -> tuple[int, int] | None:
    if (wrong := _first(starts[order[1:]] < ends[order[:-1]])) is not None:
        return order[wrong], order[wrong + 1]
    setups, moments = instance.shop.setups[stage], np.column_stack([starts, ends])
    return untie(order, moments, lambda a, b: starts[b] >= ends[a] + setups[a, b], hint)


def _check_trips(instance: Instance, schedule: Schedule, starts: Ints, ends: Ints) -> None:
    shop, gaps = instance.shop, instance.shop.stages - 1
    trips = shop.jobs * gaps
    carriers = _column(schedule.transporters, trips, "a transporter for each trip").reshape(
        -1, gaps
    )
    leaves = _column(schedule.departures, trips, "a departure for each trip").reshape(-1, gaps)

    def trip(index: int) -> str:
        job, gap = divmod(index, gaps)
        here, there = instance.machine_name(gap), instance.machine_name(gap + 1)
        return f"the trip of {instance.job_name(job)} from {here} to {there}"

    if (wrong := _first((carriers < 0) | (carriers >= shop.transporters))) is not None:
        raise InvalidSchedule(
            f"{trip(wrong)} uses transporter {carriers.flat[wrong]}, but that gap's transporters "
            f"are numbered 0 to {shop.transporters[wrong % gaps] - 1}"
        )
    if (wrong := _first(leaves < ends[:, :-1])) is not None:
        raise InvalidSchedule(
            f"{trip(wrong)} leaves at {leaves.flat[wrong]}, "
            f"before the job is done there at {ends[:, :-1].flat[wrong]}"
        )
    if (wrong := _first(leaves > starts[:, 1:] - shop.transport)) is not None:
        arrival = int(leaves.flat[wrong]) + int(shop.transport.flat[wrong])
        raise InvalidSchedule(
            f"{trip(wrong)} arrives at {arrival}, "
            f"after the job starts there at {starts[:, 1:].flat[wrong]}"
        )
    back = leaves + shop.transport + shop.return_times
    if clash := _first_clash(
        leaves.ravel(), back.ravel(), carriers.ravel(), np.arange(trips) % gaps
    ):
        before, after = clash
        raise InvalidSchedule(
            f"{trip(after)} leaves at {leaves.flat[after]} on transporter {carriers.flat[after]}, "
            f"which is not back from carrying {instance.job_name(before // gaps)} "
            f"until {back.flat[before]}"
        )


def _column(values: Ints | None, size: int, needs: str) -> Ints:
    if not isinstance(values, np.ndarray) or values.dtype.kind != "i" or values.shape != (size,):
        raise InvalidSchedule(f"the schedule needs {needs}: {size} whole numbers")
    return values.astype(np.int64, copy=False)


def _first(faults: NDArray[np.bool_]) -> int | None:
    return int(faults.argmax()) if np.count_nonzero(faults) else None


def _first_outside(values: Ints, limit: int) -> int | None:
    return _first(values.view(np.uint64) >= limit)  # read as unsigned, a negative number is huge


def _first_clash(starts: Ints, ends: Ints, *resource: Ints) -> tuple[int, int] | None:
    """Two intervals that overlap and agree in every array of `resource`."""
    order = np.lexsort((ends, starts, *resource))
    before, after = order[:-1], order[1:]
    clashes = starts[after] < ends[before]
    for part in resource:
        clashes &= part[before] == part[after]
    position = _first(clashes)
    return None if position is None else (int(before[position]), int(after[position]))


def _operation(instance: Instance, operation: int) -> str:
    shop = instance.shop
    job = int(np.searchsorted(shop.first_operation, operation, side="right")) - 1
    step = operation - shop.first_operation[job]
    if shop.kind == FLEXIBLE_JOBSHOP:
        return f"step {step} of {instance.job_name(job)}"
    return f"{instance.job_name(job)} at {instance.machine_name(step)}"


def _too_soon(instance: Instance, operation: int, starts: Ints, ends: Ints) -> InvalidSchedule:
    return InvalidSchedule(
        f"{_operation(instance, operation)} starts at {starts.flat[operation]}, "
        f"before the job's previous step ends at {ends.flat[operation - 1]}"
    )


def _clash(
    instance: Instance, before: int, after: int, stage: int, place: str, starts: Ints, ends: Ints
) -> InvalidSchedule:
    one, other = (
        f"{instance.job_name(job)} ({starts[job, stage]} to {ends[job, stage]})"
        for job in (before, after)
    )
    if starts[after, stage] < ends[before, stage]:
        return InvalidSchedule(f"{one} and {other} overlap on {place}")
    setup = instance.shop.setups[stage, before, after]
    return InvalidSchedule(f"{one} and {other} leave no room for their setup of {setup} on {place}")
