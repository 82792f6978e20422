"""Each job goes to one of some identical factories, and each factory is a permutation flow shop.

`shop.machines` holds the number of factories at every stage, and `Schedule.machines` the factory
of each operation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InputError
from solvers.objectives.objective import Data
from solvers.problems import bounds, rules, schedule_json
from solvers.problems.arrays import length, whole_array, whole_number
from solvers.problems.distributed_flowshop.rules import check_factories
from solvers.problems.distributions import Streams
from solvers.problems.flow_shops import FlowShop, order_of
from solvers.problems.instance import Instance
from solvers.problems.layout import Lane, Layout
from solvers.problems.protocol import Form
from solvers.problems.settings import Setting, parse_count


class DistributedFlowShop(FlowShop):
    name = "distributed_flowshop"
    fields = ("times", "factories")

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.FACTORIES

    def read_shop(self, form: Form) -> Shop:
        shop, count = super().read_shop(form), whole_number(form["factories"], "factories", 1)
        return shop._replace(machines=np.full(shop.stages, count, np.int64))

    def write_shop(self, shop: Shop) -> dict[str, Any]:
        return super().write_shop(shop) | {"factories": int(shop.machines[0])}

    def adopt(self, instance: Instance) -> dict[str, Any]:
        if "factories" not in (form := super().adopt(instance)):
            raise InputError(
                f"it does not say how many factories there are, which a {self.name} needs. Add "
                "`factories` to its file, or name it as the generator's `base`."
            )
        return form

    def data(self, instance: Instance) -> Data:
        return {**super().data(instance), "factories": np.array(instance.shop.machines[0])}

    def makespan_bound(self, shop: Shop) -> int:
        """With several factories, as if a job could change its factory at every machine."""
        if shop.machines[0] == 1:
            return super().makespan_bound(shop)
        return bounds.stage_bound(bounds.flow_paths(shop), shop)

    def pairwise_constraints(self, shop: Shop) -> int:
        pairs, factories = shop.jobs * (shop.jobs - 1) // 2, min(int(shop.machines[0]), shop.jobs)
        return super().pairwise_constraints(shop) + 3 * pairs * factories

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        table = rules.steps_in_order(instance, schedule)
        check_factories(instance, table)
        return table.ends

    def read_operations(self, instance: Instance, form: Form) -> Schedule:
        """An operation's `machine` follows from its step, but must be right if it is given."""
        shop = instance.shop
        machines = super().read_operations(instance, form)
        rules.own_machines(instance, rules.steps_in_order(instance, machines))
        decided = schedule_json.only_ones(shop.machines, shop.jobs)
        return Schedule(*schedule_json.read_steps(shop, form, decided, "factory"))

    def schedule_from_dict(self, instance: Instance, form: Form) -> Schedule:
        """`sequences`, with the jobs of each factory, can stand in place of the other forms."""
        keys = ("operations", "sequence", "sequences") if isinstance(form, Mapping) else ()
        if next((key for key in keys if form.get(key) is not None), None) != "sequences":
            return super().schedule_from_dict(instance, form)
        with schedule_json.faults_as_invalid():
            homes, jobs = _read_sequences(instance, form["sequences"])
        schedule: Schedule = self.decoder.decode_factories(instance.shop, jobs, homes)
        return schedule

    def schedule_to_dict(self, instance: Instance, schedule: Schedule) -> dict[str, Any]:
        """Not every schedule comes from a sequence, so only one that did is written with it."""
        times = instance.shop.times
        job, step = np.indices(times.shape).reshape(2, -1)
        operations = schedule_json.records(
            job=job,
            step=step,
            factory=schedule.machines,
            machine=step,
            start=schedule.starts,
            end=schedule.starts + times.ravel(),
        )
        decoded = {} if schedule.sequence is None else {"sequence": schedule.sequence.tolist()}
        return decoded | {"operations": operations}

    def summary(self, instance: Instance, schedule: Schedule) -> dict[str, list[str]]:
        homes = schedule.machines[:: instance.machines].tolist()
        lines: dict[str, list[str]] = {_factory_name(home): [] for home in sorted(set(homes))}
        for job in order_of(instance.shop, schedule.starts).tolist():
            lines[_factory_name(homes[job])].append(instance.job_name(job))
        return lines

    def add_lanes(self, layout: Layout, instance: Instance, schedule: Schedule) -> list[Lane]:
        """Idle factories get none."""
        homes = schedule.machines[:: instance.machines].tolist()
        lanes: dict[int, list[Lane]] = {}
        for home in sorted(set(homes)):
            layout.rules += [layout.height] if lanes else []
            names = map(instance.machine_name, range(instance.machines))
            lanes[home] = [layout.add_lane(f"{_factory_name(home)} {name}") for name in names]
        return [lane for home in homes for lane in lanes[home]]

    @property
    def settings(self) -> Mapping[str, Setting]:
        return {**super().settings, "factories": Setting("2", "How many factories.", parse_count)}

    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        return super().draw(values, streams) | {"factories": values["factories"]}


def _read_sequences(instance: Instance, given: Any) -> tuple[Ints, Ints]:
    """All jobs in a row, after the factory of each."""
    if length(given, "sequences") > (factories := instance.shop.machines[0]):
        raise InputError(f"sequences has {len(given)} lists, but there are {factories} factories")
    sizes, together = [], []
    for factory, own in enumerate(given):
        sizes.append(length(own, where := f"sequences[{factory}]"))
        together += whole_array(own, where, [(sizes[-1], "job")]).tolist()
    jobs = schedule_json.read_sequence(instance, together, "sequences")
    return np.repeat(np.arange(len(sizes)), sizes), jobs


def _factory_name(factory: int) -> str:
    return f"F{factory + 1}"


PROBLEM = DistributedFlowShop()
