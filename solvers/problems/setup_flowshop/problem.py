"""A machine needs a setup between two jobs, whose length depends on both."""

from collections.abc import Mapping

from solvers.engine.features import Feature
from solvers.engine.shop import Shop
from solvers.problems.flow_shops import FlowShop
from solvers.problems.settings import Setting, parse_times


class SetupFlowShop(FlowShop):
    name = "setup_flowshop"
    axes = {"times": ("job", "stage"), "setups": ("stage", "job", "job")}
    fields = tuple(axes)

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.HEADS_AND_TAILS | Feature.SETUPS

    @property
    def settings(self) -> Mapping[str, Setting]:
        return {**super().settings, "setups": Setting("1..9", "Setup times.", parse_times)}


PROBLEM = SetupFlowShop()
