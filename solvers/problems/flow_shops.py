"""What all flow shops share. Left as it is, this is the plain permutation flow shop."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.objectives.objective import Stage
from solvers.problems import bounds, rules, schedule_json
from solvers.problems.arrays import Axes, exact_sum, length, whole_array
from solvers.problems.built_in import BuiltIn
from solvers.problems.distributions import Streams
from solvers.problems.fields import make_shop
from solvers.problems.instance import Instance
from solvers.problems.layout import Lane, Layout
from solvers.problems.limits import require_size
from solvers.problems.protocol import Form
from solvers.problems.settings import Setting, common_settings


class FlowShop(BuiltIn):
    fields: tuple[str, ...] = ("times",)
    takes_a_base = True
    #: The axes of each field that is an array of the Shop: "job", "stage" or "gap".
    axes: Mapping[str, tuple[str, ...]] = {"times": ("job", "stage")}
    #: The fields that count something, and so are at least 1.
    counts: tuple[str, ...] = ()
    #: The generator's setting that an array is drawn from, where it has another name.
    drawn_from: Mapping[str, str] = {}

    def features(self, shop: Shop) -> Feature:
        return Feature.SEQUENCES | Feature.TIMES | Feature.MODEL

    def read_shop(self, form: Form) -> Shop:
        jobs = length(form["times"], "times")
        stages = length(form["times"][0], "times[0]") if jobs else 0
        shapes = {key: self._shape(key, jobs, stages) for key in self.axes}
        given = {key: form[key] for key in self.axes if form.get(key) is not None}
        sizes = (int(np.prod([size for size, _ in shapes[key]], dtype=object)) for key in given)
        require_size(jobs, stages, table=max(sizes))
        for key, value in given.items():
            if self.axes[key] == ("job", "gap") and stages == 1 and not length(value, key):
                value = [[]] * jobs
            given[key] = whole_array(value, key, shapes[key], least=int(key in self.counts))
        if stages == 1:  # there is no gap, so these are empty
            given = {k: v for k, v in given.items() if v.size or k not in self.optional}
        return make_shop(self.kind, [stages] * jobs, **given)

    def _shape(self, key: str, jobs: int, stages: int) -> Axes:
        word = self.stage_word
        known = {"job": (jobs, "job"), "stage": (stages, word)}
        return [known.get(axis, (stages - 1, f"gap between {word}s")) for axis in self.axes[key]]

    def write_shop(self, shop: Shop) -> dict[str, Any]:
        parts = {key: getattr(shop, key) for key in self.axes}
        return {
            k: part.tolist() for k, part in parts.items() if part.size or k not in self.optional
        }

    def horizon(self, shop: Shop) -> int:
        setups = exact_sum(shop.setups.max(axis=1, initial=0)) if shop.jobs > 1 else 0
        trips = exact_sum(shop.transport) + (shop.jobs - 1) * exact_sum(shop.return_times)
        return int(shop.ready.max()) + exact_sum(shop.times) + setups + trips

    def makespan_bound(self, shop: Shop) -> int:
        paths = bounds.flow_paths(shop)
        return max(bounds.one_order_bound(paths), bounds.stage_bound(paths, shop))

    def earliest_completions(self, shop: Shop) -> Ints:
        return bounds.flow_paths(shop).lengths

    def common_stages(self, shop: Shop) -> Iterator[Stage]:
        paths = bounds.flow_paths(shop)
        for stage, machines in enumerate(shop.machines.tolist()):
            opens = int(paths.heads[stage].min())
            yield Stage(machines, opens, paths.times[stage], paths.tails[stage])

    def processing_times(self, shop: Shop) -> Ints:
        return shop.times

    def durations(self, shop: Shop, schedule: Schedule) -> Ints:
        return shop.times.ravel()

    def pairwise_constraints(self, shop: Shop) -> int:
        return shop.jobs * (shop.jobs - 1) * shop.stages

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        return rules.one_line(instance, schedule).ends

    def read_operations(self, instance: Instance, form: Form) -> Schedule:
        shop = instance.shop
        schedule_json.refuse_transports(instance, form)
        return Schedule(*schedule_json.read_steps(shop, form, self.only_machines(shop)))

    def only_machines(self, shop: Shop) -> Ints:
        """For each operation, the machine that alone can do it, or else ABSENT."""
        return np.tile(np.arange(shop.stages), shop.jobs)

    def schedule_to_dict(self, instance: Instance, schedule: Schedule) -> dict[str, Any]:
        sequence = schedule.sequence
        if sequence is None:
            sequence = order_of(instance.shop, schedule.starts)
        return {"sequence": sequence.tolist(), **super().schedule_to_dict(instance, schedule)}

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        shop, layout = instance.shop, Layout()
        lanes = self.add_lanes(layout, instance, schedule)
        layout.add_operations(shop, lanes, schedule.starts, shop.times.ravel())
        layout.add_waits(shop)
        if shop.setups.size:
            layout.add_setups(shop)
        return layout

    def add_lanes(self, layout: Layout, instance: Instance, schedule: Schedule) -> list[Lane]:
        """Returns the lane of each operation."""
        names = map(instance.machine_name, range(instance.machines))
        return [layout.add_lane(name) for name in names] * instance.jobs

    @property
    def settings(self) -> Mapping[str, Setting]:
        return common_settings(20, 5, "1..99")

    def generated_numbers(self, values: Form) -> int:
        jobs, machines = values["jobs"], values["machines"]
        table = int(jobs * machines * (jobs if values.get("setups") else 2))
        require_size(jobs, machines, table=table)
        return table

    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        """An array is left out if its setting is none, or if it comes from a base."""
        jobs, stages, fields = values["jobs"], values["machines"], {}
        for key in self.axes:
            setting = self.drawn_from.get(key, key)
            if among := values.get(setting):
                shape = (size for size, _ in self._shape(key, jobs, stages))
                fields[key] = streams.draw(setting, among, *shape)
        if "setups" in fields:
            fields["setups"][:, range(jobs), range(jobs)] = 0
        return fields


def order_of(shop: Shop, starts: Ints) -> Ints:
    """The jobs by their first start. Later times settle ties among operations of length 0."""
    moments = np.column_stack([starts, starts + shop.times.ravel()]).reshape(shop.jobs, -1)
    return np.lexsort(moments.T[::-1])
