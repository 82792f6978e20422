"""A schedule: where and when each operation runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.engine.shop import FLEXIBLE_JOBSHOP, TRANSPORT_FLOWSHOP, Ints, Shop


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays by operation (see Shop) and by trip (`job * gaps + gap`)."""

    machines: Ints  # in a hybrid flow shop, counted within the stage
    starts: Ints
    sequence: Ints | None = None  # the job order that it was decoded from, if it was
    transporters: Ints | None = None
    departures: Ints | None = None


def durations(shop: Shop, schedule: Schedule) -> Ints:
    if shop.kind == FLEXIBLE_JOBSHOP:
        return shop.times[np.arange(len(shop.times)), schedule.machines]
    return shop.times.ravel()


def schedule_to_dict(shop: Shop, schedule: Schedule) -> dict[str, Any]:
    """The JSON form of a valid schedule: `sequence`, `operations` and `transports`."""
    ends = schedule.starts + durations(shop, schedule)
    first = shop.first_operation
    jobs = np.repeat(np.arange(shop.jobs), np.diff(first))
    steps = np.arange(len(jobs)) - first[jobs]
    rows = np.column_stack([jobs, steps, schedule.machines, schedule.starts, ends]).tolist()
    form: dict[str, Any] = {}
    if schedule.sequence is not None:
        form["sequence"] = schedule.sequence.tolist()
    elif shop.kind != FLEXIBLE_JOBSHOP:
        # By start at the first stage; later times settle ties among operations of length 0.
        moments = np.column_stack([schedule.starts, ends]).reshape(shop.jobs, -1)
        form["sequence"] = np.lexsort(moments.T[::-1]).tolist()
    form["operations"] = _records(("job", "step", "machine", "start", "end"), rows)
    if shop.kind == TRANSPORT_FLOWSHOP:
        assert schedule.transporters is not None and schedule.departures is not None
        job, gap = np.indices(shop.transport.shape).reshape(2, -1)
        arrivals = schedule.departures + shop.transport.ravel()
        trips = np.column_stack([job, gap, schedule.transporters, schedule.departures, arrivals])
        form["transports"] = _records(("job", "gap", "transporter", "start", "end"), trips.tolist())
    return form


def _records(keys: tuple[str, ...], rows: list[list[int]]) -> list[dict[str, int]]:
    return [dict(zip(keys, row, strict=True)) for row in rows]
