"""Between a schedule's arrays and its JSON form, which anyone may have written."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InputError, InvalidSchedule, OwnCodeFailed
from solvers.problems.arrays import length, shown, whole_array, whole_number
from solvers.problems.instance import Instance
from solvers.problems.protocol import Form

ABSENT = -1


def write_operations(shop: Shop, schedule: Schedule, ends: Ints) -> list[dict[str, int]]:
    first = shop.first_operation
    jobs = np.repeat(np.arange(shop.jobs), np.diff(first))
    steps = np.arange(len(jobs)) - first[jobs]
    return records(job=jobs, step=steps, machine=schedule.machines, start=schedule.starts, end=ends)


def records(**columns: Ints) -> list[dict[str, int]]:
    rows = np.column_stack(list(columns.values())).tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def queues(
    instance: Instance, form: Form, keys: tuple[str, ...], heading: Callable[..., str]
) -> dict[str, list[str]]:
    """The names of the jobs at each place, in order. An operation's `keys` give its place."""
    found: dict[tuple[int, ...], list[str]] = {}
    for each in sorted(form["operations"], key=lambda each: (each["start"], each["end"])):
        found.setdefault(tuple(map(each.get, keys)), []).append(instance.job_name(each["job"]))
    return {heading(*place): jobs for place, jobs in sorted(found.items())}


@contextmanager
def faults_as_invalid() -> Iterator[None]:
    """What is wrong with a schedule's form makes it invalid."""
    try:
        yield
    except OwnCodeFailed:
        raise
    except InputError as error:
        raise InvalidSchedule(str(error).partition(". ")[0].removesuffix(".")) from None


def read_schedule(
    instance: Instance, form: Form, read_operations: Callable[[Instance, Form], Schedule] | None
) -> Schedule:
    """The schedule in `operations` if they are given, else the one that `sequence` stands for.

    Checks that each operation is there once, and that an `end`, which may be left out, is right.
    """
    with faults_as_invalid():
        if read_operations and isinstance(form, Mapping) and form.get("operations") is not None:
            schedule = read_operations(instance, form)
            with suppress(InputError):  # beside `operations`, a sequence only helps to order ties
                return replace(
                    schedule, hint=read_sequence(instance, form.get("sequence")).tolist()
                )
            return schedule
        if isinstance(form, Mapping) and form.get("sequence") is not None:
            return instance.definition.decode(instance, read_sequence(instance, form["sequence"]))
    raise InvalidSchedule("a schedule must be an object with `operations` or `sequence`")


def read_sequence(instance: Instance, jobs: Any, key: str = "sequence") -> Ints:
    if Feature.SEQUENCES not in instance.features:
        raise InputError("a job shop needs `operations`, not a `sequence`")
    sequence = whole_array(jobs, key, [(instance.jobs, "job")])
    if absent := set(range(instance.jobs)).difference(sequence.tolist()):
        from_one = absent == {0} and sequence.max() == instance.jobs
        raise InputError(
            f"{key} must hold each job from 0 to {instance.jobs - 1} once, but lacks job "
            f"{min(absent)}{': it counts from 1, so subtract 1 from each number' * int(from_one)}"
        )
    return sequence


def read_steps(
    shop: Shop, form: Form, decided: Ints, resource: str = "machine"
) -> tuple[Ints, Ints]:
    """The resource and the start of each of a flow shop's operations."""
    first = shop.first_operation.tolist()
    units, starts, ends = columns(
        form["operations"], "operations", ("step", resource), first, decided
    )
    require_ends(starts, ends, shop.times.ravel(), "step", first)
    return units, starts


def refuse_transports(instance: Instance, form: Form) -> None:
    if form.get("transports") is not None and length(form["transports"], "transports"):
        raise InputError(f"a {instance.problem} has no `transports`")


def only_ones(counts: Ints, jobs: int) -> Ints:
    """For each job and each group of units: unit 0 where there is no other, and else ABSENT."""
    return np.tile(np.where(counts == 1, 0, ABSENT), jobs)


def columns(
    records: Any, name: str, keys: tuple[str, str], first: Sequence[int], decided: Ints
) -> tuple[Ints, Ints, Ints]:
    """Resources, starts and ends. A record may leave out a resource that is `decided`."""
    part, resource = keys
    rows: list[tuple[int, int, int] | None] = [None] * first[-1]
    length(records, name)
    for position, record in enumerate(records):
        where = f"{name}[{position}]"
        if not isinstance(record, Mapping):
            raise InputError(f"{where} must be an object with job, {part}, {resource} and start")
        job, index = _field(record, "job", where), _field(record, part, where)
        if job >= len(first) - 1:
            raise InputError(f"{where}: jobs are numbered 0 to {len(first) - 2}, not {job}")
        if first[job] + index >= first[job + 1]:
            raise InputError(f"{where}: job {job} has no {part} {index}; they count from 0")
        if rows[first[job] + index] is not None:
            raise InputError(f"{where}: {part} {index} of job {job} is listed twice")
        only = int(decided[first[job] + index])
        rows[first[job] + index] = (
            _field(record, resource, where) if only == ABSENT or resource in record else only,
            _field(record, "start", where),
            _field(record, "end", where) if "end" in record else ABSENT,
        )
    if None in rows:
        raise InputError(f"{name} lacks {_describe(rows.index(None), part, first)}")
    resources, starts, ends = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    return resources, starts, ends


def _field(record: Mapping[str, Any], key: str, where: str) -> int:
    if key not in record:
        raise InputError(f"{where} has no `{key}`: {shown(record)}")
    return whole_number(record[key], f"{where}.{key}")


def require_ends(starts: Ints, ends: Ints, times: Ints, part: str, first: Sequence[int]) -> None:
    for index in np.flatnonzero((ends != ABSENT) & (ends != starts + times)).tolist():
        raise InputError(
            f"{_describe(index, part, first)} starts at {starts[index]} and takes {times[index]}, "
            f"so it cannot end at {ends[index]}"
        )


def _describe(index: int, part: str, first: Sequence[int]) -> str:
    job = int(np.searchsorted(first, index, side="right")) - 1
    return f"{part} {index - first[job]} of job {job}"
