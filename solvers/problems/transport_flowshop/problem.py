"""Between two machines a job needs one of a few transporters, which then returns empty."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InputError
from solvers.problems import bounds, rules, schedule_json
from solvers.problems.distributions import Streams, parse_range
from solvers.problems.flow_shops import FlowShop
from solvers.problems.instance import Instance
from solvers.problems.layout import Layout
from solvers.problems.protocol import Form
from solvers.problems.settings import Setting, parse_factor, parse_times
from solvers.problems.transport_flowshop.layout import lay_out
from solvers.problems.transport_flowshop.rules import check_trips


class TransportFlowShop(FlowShop):
    name = "transport_flowshop"
    axes = {
        "times": ("job", "stage"),
        "transport": ("job", "gap"),
        "return_times": ("gap",),
        "transporters": ("gap",),
    }
    fields = tuple(axes)
    counts = ("transporters",)

    def features(self, shop: Shop) -> Feature:
        features = super().features(shop) | Feature.HEADS_AND_TAILS
        return features | Feature.LAGS if shop.stages > 1 else features

    def makespan_bound(self, shop: Shop) -> int:
        paths, bound = bounds.flow_paths(shop), super().makespan_bound(shop)
        for gap, (fleet, back) in enumerate(zip(shop.transporters, shop.return_times, strict=True)):
            trips = shop.transport[:, gap]
            head, tail = paths.heads[gap] + paths.times[gap], paths.tails[gap] - trips
            bound = max(bound, bounds.resource_bound(head, trips + back, tail - back, int(fleet)))
        return bound

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        table = rules.one_line(instance, schedule)
        if instance.machines > 1:
            check_trips(instance, schedule, table)
        return table.ends

    def read_operations(self, instance: Instance, form: Form) -> Schedule:
        shop, trips = instance.shop, form.get("transports")
        machines, starts = schedule_json.read_steps(shop, form, self.only_machines(shop))
        if trips is None and shop.stages > 1:
            raise InputError(f"a {self.name} needs `transports` beside `operations`")
        first = [job * (shop.stages - 1) for job in range(shop.jobs + 1)]
        decided = schedule_json.only_ones(shop.transporters, shop.jobs)
        transporters, departures, arrivals = schedule_json.columns(
            [] if trips is None else trips, "transports", ("gap", "transporter"), first, decided
        )
        schedule_json.require_ends(departures, arrivals, shop.transport.ravel(), "gap", first)
        return Schedule(machines, starts, None, transporters, departures)

    def schedule_to_dict(self, instance: Instance, schedule: Schedule) -> dict[str, Any]:
        transport, trips = instance.shop.transport, []
        if schedule.transporters is not None and schedule.departures is not None:
            job, gap = np.indices(transport.shape).reshape(2, -1)
            start, end = schedule.departures, schedule.departures + transport.ravel()
            trips = schedule_json.records(
                job=job, gap=gap, transporter=schedule.transporters, start=start, end=end
            )
        return super().schedule_to_dict(instance, schedule) | {"transports": trips}

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        return lay_out(instance, schedule)

    @property
    def settings(self) -> Mapping[str, Setting]:
        parse_fleet = partial(parse_range, least=1, up_to_jobs=True)
        return {
            **super().settings,
            "transport": Setting("1..35", "Times of loaded trips.", parse_times),
            "return_times": Setting("6", "Each gap's time for the empty return.", parse_times),
            "transporters": Setting("1..jobs", "Transporters in each gap.", parse_fleet),
            "theta": Setting(
                "1", "Multiplies the upper ends of transport and return_times.", parse_factor
            ),
        }

    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        longer = {
            key: values[key].stretched(values["theta"]) for key in ("transport", "return_times")
        }
        return super().draw({**values, **longer}, streams)


PROBLEM = TransportFlowShop()
