"""Each job has its own steps, and each step the machines that can do it."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import INELIGIBLE, NEVER, Ints, Shop
from solvers.problems import schedule_json
from solvers.problems.arrays import exact_sum, varies
from solvers.problems.built_in import BuiltIn
from solvers.problems.distributions import Range, Streams
from solvers.problems.flexible_jobshop import fields as json_fields
from solvers.problems.flexible_jobshop.bound import makespan_bounds
from solvers.problems.flexible_jobshop.rules import check_job_shop
from solvers.problems.instance import Instance
from solvers.problems.layout import MOST_IDLE, Layout
from solvers.problems.limits import require_size
from solvers.problems.protocol import Form
from solvers.problems.schedule_json import ABSENT
from solvers.problems.settings import Setting, common_settings, parse_counts


class FlexibleJobShop(BuiltIn):
    name = "flexible_jobshop"
    fields = ("machines", "jobs")

    def features(self, shop: Shop) -> Feature:
        return Feature.ROUTES | Feature.MODEL

    def read_shop(self, form: Form) -> Shop:
        return json_fields.read_shop(self.kind, form)

    def write_shop(self, shop: Shop) -> dict[str, Any]:
        return json_fields.write_shop(shop)

    def horizon(self, shop: Shop) -> int:
        return exact_sum(shop.times.max(axis=1))

    def makespan_bound(self, shop: Shop) -> int:
        return max(makespan_bounds(shop))

    def earliest_completions(self, shop: Shop) -> Ints:
        return np.add.reduceat(_shortest(shop), shop.first_operation[:-1])

    def processing_times(self, shop: Shop) -> Ints:
        """Each operation's shortest time, on whichever machine.

        Hurink's and Barnes's sets are classic job shops whose operations may use further machines.
        """
        shortest = _shortest(shop)
        return (
            shortest if varies(np.diff(shop.first_operation)) else shortest.reshape(shop.jobs, -1)
        )

    def durations(self, shop: Shop, schedule: Schedule) -> Ints:
        return shop.times[np.arange(len(shop.times)), schedule.machines]

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        return check_job_shop(instance, schedule.machines, schedule.starts)

    def step_name(self, instance: Instance, job: int, step: int) -> str:
        return f"step {step} of {instance.job_name(job)}"

    def read_operations(self, instance: Instance, form: Form) -> Schedule:
        shop, first = instance.shop, instance.shop.first_operation.tolist()
        able = shop.times != INELIGIBLE
        decided = np.where(able.sum(axis=1) == 1, able.argmax(axis=1), ABSENT)
        machines, starts, ends = schedule_json.columns(
            form["operations"], "operations", ("step", "machine"), first, decided
        )
        times = shop.times[np.arange(len(starts)), np.minimum(machines, shop.stages - 1)]
        # The checker says more about a machine that cannot do the operation.
        ends[(machines >= shop.stages) | (times == INELIGIBLE)] = ABSENT
        schedule_json.require_ends(starts, ends, times, "step", first)
        schedule_json.refuse_transports(instance, form)
        return Schedule(machines, starts)

    def summary(self, instance: Instance, schedule: Schedule) -> dict[str, list[str]]:
        form = self.schedule_to_dict(instance, schedule)
        return schedule_json.queues(instance, form, ("machine",), instance.machine_name)

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        shop, layout, machines = instance.shop, Layout(), schedule.machines.tolist()
        drawn = sorted({*machines, *range(min(shop.stages, MOST_IDLE))})
        lane_of = {machine: layout.add_lane(instance.machine_name(machine)) for machine in drawn}
        lanes = [lane_of[machine] for machine in machines]
        layout.add_operations(shop, lanes, schedule.starts, self.durations(shop, schedule))
        layout.add_waits(shop)
        return layout

    @property
    def settings(self) -> Mapping[str, Setting]:
        return {
            **common_settings(10, 6, "1..20"),
            "steps": Setting("5..7", "Steps in each job.", parse_counts),
            "choices": Setting(
                "1..3", "Machines that can do each step; at most all.", parse_counts
            ),
        }

    def generated_numbers(self, values: Form) -> int:
        jobs, machines = values["jobs"], values["machines"]
        operations = jobs * values["steps"].high
        require_size(jobs, machines, operations=operations, table=operations * machines)
        return int(operations * machines)

    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        machines = values["machines"]
        steps = streams.draw("steps", values["steps"], values["jobs"]).tolist()
        operations = sum(steps)
        times = streams.draw("times", values["times"], operations, machines)
        low, high = (min(end, machines) for end in values["choices"])
        counts = streams.draw("choices", Range(low, high), operations)
        orders = streams.fractions("eligible", operations, machines).argsort(axis=1, kind="stable")
        choices = (
            [[machine, row[machine]] for machine in order[:count]]
            for row, order, count in zip(times, orders, counts, strict=True)
        )
        return {"machines": machines, "jobs": [list(islice(choices, n)) for n in steps]}


def _shortest(shop: Shop) -> Ints:
    shortest: Ints = np.where(shop.times == INELIGIBLE, NEVER, shop.times).min(axis=1)
    return shortest


PROBLEM = FlexibleJobShop()
