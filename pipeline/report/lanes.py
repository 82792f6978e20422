"""Lays a schedule out for a Gantt chart: a lane for each machine and transporter."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solvers.engine.shop import FLEXIBLE_JOBSHOP, HYBRID_FLOWSHOP, TRANSPORT_FLOWSHOP
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule, durations

#: With more transporters at work, those of a gap share a narrow band and a label.
_MOST_NAMED_TRANSPORTERS = 32
#: Idle machines get a lane only up to this many in a stage or a job shop.
_MOST_IDLE = 40


class Lane(NamedTuple):
    top: float
    height: float


class Span(NamedTuple):
    lane: Lane
    start: int
    end: int
    job: int


@dataclass
class Layout:
    height: float = 0.0
    labels: list[tuple[float, str]] = field(default_factory=list)
    #: The heights at which a stage of a hybrid flow shop begins.
    rules: list[float] = field(default_factory=list)
    operations: list[Span] = field(default_factory=list)
    setups: list[Span] = field(default_factory=list)
    trips: list[Span] = field(default_factory=list)
    returns: list[Span] = field(default_factory=list)
    #: On the lane of the machine or transporter that the job is waiting for.
    waits: list[Span] = field(default_factory=list)

    def add_lane(self, name: str | None, height: float = 1.0) -> Lane:
        if name is not None:
            self.labels.append((self.height + height / 2, name))
        self.height += height
        return Lane(self.height - height, height)


def lay_out(instance: Instance, schedule: Schedule) -> Layout:
    shop, layout = instance.shop, Layout()
    jobs = np.repeat(np.arange(shop.jobs), np.diff(shop.first_operation)).tolist()
    steps = (np.arange(len(jobs)) - shop.first_operation[jobs]).tolist()
    starts, ends = schedule.starts.tolist(), (schedule.starts + durations(shop, schedule)).tolist()
    lanes, carriers = _add_lanes(layout, instance, schedule, steps)
    layout.operations = list(map(Span, lanes, starts, ends, jobs))

    for operation, (job, step) in enumerate(zip(jobs, steps, strict=True)):
        if step == 0:
            continue
        free = ends[operation - 1]
        if carriers:
            assert schedule.departures is not None
            gap, trip = step - 1, job * (shop.stages - 1) + step - 1
            leaves = int(schedule.departures[trip])
            layout.waits.append(Span(carriers[trip], free, leaves, job))
            free = leaves + int(shop.transport[job, gap])
            layout.trips.append(Span(carriers[trip], leaves, free, job))
            layout.returns.append(
                Span(carriers[trip], free, free + int(shop.return_times[gap]), job)
            )
        layout.waits.append(Span(lanes[operation], free, starts[operation], job))

    if shop.setups.size:
        # A setup may run at any time in the gap. It is drawn just before its operation.
        before: dict[Lane, Span] = {}
        for operation in np.lexsort((ends, starts)).tolist():
            span = layout.operations[operation]
            if last := before.get(span.lane):
                setup = int(shop.setups[steps[operation], last.job, span.job])
                layout.setups.append(
                    span._replace(start=max(last.end, span.start - setup), end=span.start)
                )
            before[span.lane] = span
    for spans in layout.setups, layout.returns, layout.waits:
        spans[:] = [span for span in spans if span.end > span.start]
    return layout


def _add_lanes(
    layout: Layout, instance: Instance, schedule: Schedule, steps: list[int]
) -> tuple[list[Lane], list[Lane]]:
    """The lane of each operation, and of each trip."""
    shop, machines = instance.shop, schedule.machines.tolist()
    if shop.kind == FLEXIBLE_JOBSHOP:
        shown = sorted({*machines, *range(min(shop.stages, _MOST_IDLE))})
        lane_of = {machine: layout.add_lane(instance.machine_name(machine)) for machine in shown}
        return [lane_of[machine] for machine in machines], []
    if shop.kind == HYBRID_FLOWSHOP:
        within = {}
        for stage, count in enumerate(shop.machines.tolist()):
            layout.rules += [layout.height] if stage else []
            for unit in sorted(
                {*machines[stage :: shop.stages], *range(min(count, shop.jobs, _MOST_IDLE))}
            ):
                within[stage, unit] = layout.add_lane(f"{instance.machine_name(stage)}.{unit + 1}")
        return [within[place] for place in zip(steps, machines, strict=True)], []

    gaps = shop.stages - 1 if shop.kind == TRANSPORT_FLOWSHOP else 0
    units = [] if schedule.transporters is None else schedule.transporters.tolist()
    at_work = [sorted(set(units[gap::gaps])) for gap in range(gaps)]
    named = sum(map(len, at_work)) <= _MOST_NAMED_TRANSPORTERS
    stages, carriers = [], {}
    for stage in range(shop.stages):
        stages.append(layout.add_lane(instance.machine_name(stage)))
        fleet = at_work[stage] if stage < gaps else []
        band = min(len(fleet) * 0.6, 1.8)
        if fleet and not named:
            plural = "s" if len(fleet) > 1 else ""
            layout.labels.append((layout.height + band / 2, f"{len(fleet)} transporter{plural}"))
        for unit in fleet:
            name, height = (f"transporter {unit + 1}", 0.7) if named else (None, band / len(fleet))
            carriers[stage, unit] = layout.add_lane(name, height)
    return [stages[step] for step in steps], [
        carriers[t % gaps, unit] for t, unit in enumerate(units)
    ]
