"""A Gantt chart with a lane for each transporter at work."""

from solvers.engine.schedule import Schedule
from solvers.problems.instance import Instance
from solvers.problems.layout import Lane, Layout, Span, add

#: With more transporters at work, those of a gap share a narrow band and a label.
_MOST_NAMED = 32


def lay_out(instance: Instance, schedule: Schedule) -> Layout:
    shop, layout, gaps = instance.shop, Layout(), instance.machines - 1
    machines, carriers = _add_lanes(layout, instance, schedule)
    layout.add_operations(shop, machines * shop.jobs, schedule.starts, shop.times.ravel())
    for trip, carrier in enumerate(carriers):
        assert schedule.departures is not None
        job, gap = divmod(trip, gaps)
        before, after = layout.operations[trip + job : trip + job + 2]
        leaves = int(schedule.departures[trip])
        arrives = leaves + int(shop.transport[job, gap])
        add(layout.waits, Span(carrier, before.end, leaves, job))
        layout.trips.append(Span(carrier, leaves, arrives, job))
        add(layout.returns, Span(carrier, arrives, arrives + int(shop.return_times[gap]), job))
        add(layout.waits, Span(after.lane, arrives, after.start, job))
    return layout


def _add_lanes(
    layout: Layout, instance: Instance, schedule: Schedule
) -> tuple[list[Lane], list[Lane]]:
    """The lane of each machine, and of each trip."""
    shop, gaps = instance.shop, instance.machines - 1
    units = [] if schedule.transporters is None else schedule.transporters.tolist()
    at_work = [sorted(set(units[gap::gaps])) for gap in range(gaps)]
    named = sum(map(len, at_work)) <= _MOST_NAMED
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
    return stages, [carriers[trip % gaps, unit] for trip, unit in enumerate(units)]
