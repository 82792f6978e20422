"""The checker's rules for trips."""

import numpy as np

from solvers.engine.schedule import Schedule
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.rules import Timetable, column, first_clash, first_fault


def check_trips(instance: Instance, schedule: Schedule, table: Timetable) -> None:
    starts, ends = table.starts, table.ends
    shop, gaps = instance.shop, instance.shop.stages - 1
    trips = shop.jobs * gaps
    carriers = column(schedule.transporters, trips, "a transporter for each trip").reshape(-1, gaps)
    leaves = column(schedule.departures, trips, "a departure for each trip").reshape(-1, gaps)

    def trip(index: int) -> str:
        job, gap = divmod(index, gaps)
        here, there = instance.machine_name(gap), instance.machine_name(gap + 1)
        return f"the trip of {instance.job_name(job)} from {here} to {there}"

    if (wrong := first_fault((carriers < 0) | (carriers >= shop.transporters))) is not None:
        raise InvalidSchedule(
            f"{trip(wrong)} uses transporter {carriers.flat[wrong]}, but that gap's transporters "
            f"are numbered 0 to {shop.transporters[wrong % gaps] - 1}"
        )
    if (wrong := first_fault(leaves < ends[:, :-1])) is not None:
        raise InvalidSchedule(
            f"{trip(wrong)} leaves at {leaves.flat[wrong]}, "
            f"before the job is done there at {ends[:, :-1].flat[wrong]}"
        )
    if (wrong := first_fault(leaves > starts[:, 1:] - shop.transport)) is not None:
        arrival = int(leaves.flat[wrong]) + int(shop.transport.flat[wrong])
        raise InvalidSchedule(
            f"{trip(wrong)} arrives at {arrival}, "
            f"after the job starts there at {starts[:, 1:].flat[wrong]}"
        )
    back = leaves + shop.transport + shop.return_times
    if clash := first_clash(
        leaves.ravel(), back.ravel(), carriers.ravel(), np.arange(trips) % gaps
    ):
        before, after = clash
        raise InvalidSchedule(
            f"{trip(after)} leaves at {leaves.flat[after]} on transporter {carriers.flat[after]}, "
            f"which is not back from carrying {instance.job_name(before // gaps)} "
            f"until {back.flat[before]}"
        )
