"""From the JSON form of a schedule, which anyone may have written, to arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers.engine.shop import (
    FLEXIBLE_JOBSHOP,
    HYBRID_FLOWSHOP,
    INELIGIBLE,
    TRANSPORT_FLOWSHOP,
    Ints,
    Shop,
)
from solvers.errors import InputError, InvalidSchedule
from solvers.problems.arrays import length, shown, whole_array, whole_number
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule

_ABSENT = -1


def schedule_from_dict(instance: Instance, data: Mapping[str, Any]) -> Schedule | Ints:
    """The schedule in `operations` and `transports` if they are given, else the bare `sequence`.

    Checks that each operation and trip is there once, and that an `end`, which may be left out,
    is right. The problem's rules are for the checker.
    """
    try:
        if isinstance(data, Mapping) and data.get("operations") is not None:
            return _explicit(instance, data)
        if isinstance(data, Mapping) and data.get("sequence") is not None:
            return sequence_from_list(instance, data["sequence"])
    except InputError as error:
        raise InvalidSchedule(str(error).partition(". ")[0].removesuffix(".")) from None
    raise InvalidSchedule("a schedule must be an object with `operations` or `sequence`")


def sequence_from_list(instance: Instance, jobs: Any) -> Ints:
    if instance.shop.kind == FLEXIBLE_JOBSHOP:
        raise InputError("a job shop needs `operations`, not a `sequence`")
    sequence = whole_array(jobs, "sequence", [(instance.jobs, "job")])
    if absent := set(range(instance.jobs)).difference(sequence.tolist()):
        from_one = absent == {0} and sequence.max() == instance.jobs
        raise InputError(
            f"sequence must hold each job from 0 to {instance.jobs - 1} once, but lacks job "
            f"{min(absent)}{': it counts from 1, so subtract 1 from each number' * int(from_one)}"
        )
    return sequence


def _explicit(instance: Instance, data: Mapping[str, Any]) -> Schedule:
    shop, first = instance.shop, instance.shop.first_operation.tolist()
    keys, decided = ("step", "machine"), _only_machines(shop)
    machines, starts, ends = _columns(data["operations"], "operations", keys, first, decided)
    times = shop.times.ravel()
    if shop.kind == FLEXIBLE_JOBSHOP:
        times = shop.times[np.arange(len(starts)), np.minimum(machines, shop.stages - 1)]
        # The checker says more about a machine that cannot do the operation.
        ends[(machines >= shop.stages) | (times == INELIGIBLE)] = _ABSENT
    _require_ends(starts, ends, times, "step", first)
    trips = data.get("transports")
    if shop.kind != TRANSPORT_FLOWSHOP:
        if trips is not None and length(trips, "transports"):
            raise InputError(f"a {instance.problem} has no `transports`")
        return Schedule(machines, starts)
    if trips is None and shop.stages > 1:
        raise InputError("a transport_flowshop needs `transports` beside `operations`")
    first = [job * (shop.stages - 1) for job in range(shop.jobs + 1)]
    keys, trips = ("gap", "transporter"), [] if trips is None else trips
    decided = _only_ones(shop.transporters, shop.jobs)
    transporters, departures, arrivals = _columns(trips, "transports", keys, first, decided)
    _require_ends(departures, arrivals, shop.transport.ravel(), "gap", first)
    return Schedule(machines, starts, None, transporters, departures)


def _only_machines(shop: Shop) -> Ints:
    """For each operation, the machine that alone can do it."""
    if shop.kind == FLEXIBLE_JOBSHOP:
        able = shop.times != INELIGIBLE
        return np.where(able.sum(axis=1) == 1, able.argmax(axis=1), _ABSENT)
    if shop.kind == HYBRID_FLOWSHOP:
        return _only_ones(shop.machines, shop.jobs)
    return np.tile(np.arange(shop.stages), shop.jobs)


def _only_ones(counts: Ints, jobs: int) -> Ints:
    return np.tile(np.where(counts == 1, 0, _ABSENT), jobs)


def _columns(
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
            _field(record, resource, where) if only == _ABSENT or resource in record else only,
            _field(record, "start", where),
            _field(record, "end", where) if "end" in record else _ABSENT,
        )
    if None in rows:
        raise InputError(f"{name} lacks {_describe(rows.index(None), part, first)}")
    resources, starts, ends = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    return resources, starts, ends


def _field(record: Mapping[str, Any], key: str, where: str) -> int:
    if key not in record:
        raise InputError(f"{where} has no `{key}`: {shown(record)}")
    return whole_number(record[key], f"{where}.{key}")


def _require_ends(starts: Ints, ends: Ints, times: Ints, part: str, first: Sequence[int]) -> None:
    for index in np.flatnonzero((ends != _ABSENT) & (ends != starts + times)).tolist():
        raise InputError(
            f"{_describe(index, part, first)} starts at {starts[index]} and takes {times[index]}, "
            f"so it cannot end at {ends[index]}"
        )


def _describe(index: int, part: str, first: Sequence[int]) -> str:
    job = int(np.searchsorted(first, index, side="right")) - 1
    return f"{part} {index - first[job]} of job {job}"
