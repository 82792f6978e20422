"""A machine needs a setup between two jobs, whose length depends on both."""

from collections.abc import Mapping

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.problems import bounds
from solvers.problems.flow_shops import FlowShop
from solvers.problems.instance import Instance
from solvers.problems.layout import Layout
from solvers.problems.settings import Setting, parse_times


class SetupFlowShop(FlowShop):
    name = "setup_flowshop"
    axes = {"times": ("job", "stage"), "setups": ("stage", "job", "job")}
    fields = tuple(axes)

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.HEADS_AND_TAILS | Feature.SETUPS

    def makespan_bound(self, shop: Shop) -> int:
        paths = bounds.flow_paths(shop.times, shop.ready)
        stages = bounds.stage_bound(paths, shop.machines, shop.setups)
        return max(bounds.one_order_bound(paths), stages)

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        layout = super().lay_out(instance, schedule)
        layout.add_setups(instance.shop)
        return layout

    @property
    def settings(self) -> Mapping[str, Setting]:
        return {**super().settings, "setups": Setting("1..9", "Setup times.", parse_times)}


PROBLEM = SetupFlowShop()
