"""Each stage has identical machines. There may be setups, ready times and waiting limits."""

from collections.abc import Mapping
from functools import partial

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.problems import bounds, rules, schedule_json
from solvers.problems.flow_shops import FlowShop
from solvers.problems.hybrid_flowshop.rules import check_stages, check_waits
from solvers.problems.instance import Instance
from solvers.problems.layout import MOST_IDLE, Lane, Layout
from solvers.problems.settings import Setting, common_settings, parse_counts, parse_optional


class HybridFlowShop(FlowShop):
    name = "hybrid_flowshop"
    stage_word = "stage"
    axes = {
        "times": ("job", "stage"),
        "machines": ("stage",),
        "setups": ("stage", "job", "job"),
        "ready": ("job",),
        "max_wait": ("job", "gap"),
    }
    fields = tuple(axes)
    optional = ("setups", "ready", "max_wait")
    counts = ("machines",)
    drawn_from = {"machines": "machines_per_stage"}

    def features(self, shop: Shop) -> Feature:
        features = super().features(shop) | Feature.PARALLEL_STAGES
        if shop.setups.size:
            features |= Feature.SETUPS
        return features | Feature.WAITING_LIMITS if shop.max_wait.size else features

    def makespan_bound(self, shop: Shop) -> int:
        return bounds.stage_bound(bounds.flow_paths(shop), shop)

    def pairwise_constraints(self, shop: Shop) -> int:
        return super().pairwise_constraints(shop) if shop.setups.size else 0

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        table = rules.steps_in_order(instance, schedule)
        check_waits(instance, table)
        check_stages(instance, table)
        return table.ends

    def only_machines(self, shop: Shop) -> Ints:
        return schedule_json.only_ones(shop.machines, shop.jobs)

    def summary(self, instance: Instance, schedule: Schedule) -> dict[str, list[str]]:
        return schedule_json.queues(
            instance,
            self.schedule_to_dict(instance, schedule),
            ("step", "machine"),
            partial(_machine_name, instance),
        )

    def add_lanes(self, layout: Layout, instance: Instance, schedule: Schedule) -> list[Lane]:
        shop, machines, lanes = instance.shop, schedule.machines.tolist(), {}
        for stage, count in enumerate(shop.machines.tolist()):
            layout.rules += [layout.height] if stage else []
            idle = range(min(count, shop.jobs, MOST_IDLE))
            for unit in sorted({*machines[stage :: shop.stages], *idle}):
                lanes[stage, unit] = layout.add_lane(_machine_name(instance, stage, unit))
        return [lanes[operation % shop.stages, unit] for operation, unit in enumerate(machines)]

    @property
    def settings(self) -> Mapping[str, Setting]:
        return {
            **common_settings(30, 4, "20..100", "stages; also called `stages`"),
            "machines_per_stage": Setting(
                "4", "Machines in each stage, such as 1..10.", parse_counts
            ),
            "setups": Setting("10..40", "Setup times, or none.", parse_optional),
            "max_wait": Setting("0..20", "Waiting limits, or none.", parse_optional),
            "ready": Setting("0..50", "Ready times, or none.", parse_optional),
        }


def _machine_name(instance: Instance, stage: int, unit: int) -> str:
    return f"{instance.machine_name(stage)}.{unit + 1}"


PROBLEM = HybridFlowShop()
