"""The rules that the problems' checkers are made of. None shares code with a decoder.

An operation or trip of length 0 still takes its turn: it may touch another on its machine or
transporter, but not lie strictly inside it. Where several tie, any order of them that keeps the
rules will do.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.engine.schedule import Schedule
from solvers.engine.shop import MAX_HORIZON, Ints
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.ties import untie


class Timetable(NamedTuple):
    """A flow shop's schedule, by job and stage."""

    machines: Ints
    starts: Ints
    ends: Ints
    hint: Sequence[int] | None  # a job order to try first where operations tie


def require_each_job_once(instance: Instance, sequence: Ints) -> None:
    if sorted(sequence.tolist()) != list(range(instance.jobs)):
        raise InvalidSchedule(f"the sequence must hold each job from 0 to {instance.jobs - 1} once")


def well_formed(instance: Instance, schedule: Schedule) -> Schedule:
    """The schedule, once it is known to have a machine and a possible start for each operation."""
    machines = column(schedule.machines, instance.operations, "a machine for each operation")
    starts = column(schedule.starts, instance.operations, "a start for each operation")
    if (wrong := first_outside(starts, MAX_HORIZON)) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} starts at {starts[wrong]}, outside 0 to 2^53 - 1"
        )
    if machines is schedule.machines and starts is schedule.starts:
        return schedule
    return replace(schedule, machines=machines, starts=starts)


def one_line(instance: Instance, schedule: Schedule) -> Timetable:
    """The rules of a permutation flow shop."""
    table = steps_in_order(instance, schedule)
    own_machines(instance, table)
    one_order(instance, table)
    return table


def steps_in_order(instance: Instance, schedule: Schedule) -> Timetable:
    """In a flow shop, a job starts at a stage only once it has ended at the one before."""
    shop, hint = instance.shop, schedule.hint
    shape = shop.times.shape
    machines, starts = schedule.machines.reshape(shape), schedule.starts.reshape(shape)
    ends = starts + shop.times
    if hint is None and shop.setups.size and schedule.sequence is not None:
        hint = schedule.sequence.tolist()
    if (wrong := first_fault(starts[:, 1:] < ends[:, :-1])) is not None:
        raise too_soon(instance, wrong + wrong // (shop.stages - 1) + 1, starts, ends)
    return Timetable(machines, starts, ends, hint)


def own_machines(instance: Instance, table: Timetable) -> None:
    """Step s of each job is on machine s."""
    shop, machines = instance.shop, table.machines
    own = np.arange(shop.stages)
    if machines.tobytes() == own.tobytes() * shop.jobs:  # far quicker, on a small instance
        return
    if (wrong := first_fault(machines != own)) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is on machine {machines.flat[wrong]}, "
            f"but belongs on machine {wrong % shop.stages}"
        )


def one_order(instance: Instance, table: Timetable, jobs: Ints | None = None) -> Ints:
    """Returns the one order in which these jobs, or all, pass every machine and its setups."""
    shop, (_, starts, ends, hint) = instance.shop, table

    def free(before: Ints, after: Ints) -> Ints:
        done = ends.take(before, axis=0)
        return done + shop.setups[:, before, after].T if shop.setups.size else done

    def fits(before: Ints, after: Ints) -> NDArray[np.bool_]:
        return np.asarray((starts[after] >= free(before, after)).all(axis=1))

    # Only operations of length 0 can make this quick guess at the order wrong.
    order: Ints = ends[:, -1].argsort() if jobs is None else jobs[ends[jobs, -1].argsort()]
    if first_fault(starts.take(order[1:], axis=0) < free(order[:-1], order[1:])) is None:
        return order
    jobs = np.arange(shop.jobs) if jobs is None else jobs
    moments = np.stack([starts, ends], axis=2).reshape(shop.jobs, -1)
    order = jobs[np.lexsort(moments[jobs].T[::-1])]
    if (wrong := first_fault(starts[order[1:]] < ends[order[:-1]])) is not None:
        position, machine = divmod(wrong, shop.stages)
        before, after = order[position : position + 2]
        place = instance.machine_name(machine)
        if ends[after, machine] > starts[before, machine]:
            raise overlap(instance, before, after, machine, place, starts, ends)
        lead = int(np.argmax(moments[before] != moments[after])) // 2
        raise InvalidSchedule(
            f"{instance.job_name(before)} comes before {instance.job_name(after)} on "
            f"{instance.machine_name(lead)} but after it on {place} (at {starts[before, machine]} "
            f"and {starts[after, machine]}): all machines must have one job order"
        )
    if shop.setups.size and (pair := untie(order, moments, fits, hint)):
        before, after = pair
        machine = int(np.argmax(starts[after] < ends[before] + shop.setups[:, before, after]))
        raise overlap(
            instance, before, after, machine, instance.machine_name(machine), starts, ends
        )
    return order


def column(values: Ints | None, size: int, needs: str) -> Ints:
    if not isinstance(values, np.ndarray) or values.dtype.kind != "i" or values.shape != (size,):
        raise InvalidSchedule(f"the schedule needs {needs}: {size} whole numbers")
    return values.astype(np.int64, copy=False)


def first_fault(faults: NDArray[np.bool_]) -> int | None:
    place = faults.tobytes().find(1)
    return None if place < 0 else place


def first_outside(values: Ints, limit: int) -> int | None:
    # Read as unsigned, a negative number is huge.
    return first_fault(values.view(np.uint64) >= limit)


def first_clash(starts: Ints, ends: Ints, *resource: Ints) -> tuple[int, int] | None:
    """Two intervals that overlap and agree in every array of `resource`."""
    order = np.lexsort((ends, starts, *resource))
    before, after = order[:-1], order[1:]
    clashes = starts[after] < ends[before]
    for part in resource:
        clashes &= part[before] == part[after]
    position = first_fault(clashes)
    return None if position is None else (int(before[position]), int(after[position]))


def operation_name(instance: Instance, operation: int) -> str:
    first = instance.shop.first_operation
    job = int(np.searchsorted(first, operation, side="right")) - 1
    return instance.definition.step_name(instance, job, int(operation - first[job]))


def too_soon(instance: Instance, operation: int, starts: Ints, ends: Ints) -> InvalidSchedule:
    return InvalidSchedule(
        f"{operation_name(instance, operation)} starts at {starts.flat[operation]}, "
        f"before the job's previous step ends at {ends.flat[operation - 1]}"
    )


def overlap(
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
