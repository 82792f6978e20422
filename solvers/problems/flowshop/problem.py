"""All jobs pass the same machines in the same order, and may wait between them."""

from solvers.engine.features import Feature
from solvers.engine.shop import Shop
from solvers.problems.flow_shops import FlowShop


class PermutationFlowShop(FlowShop):
    name = "flowshop"

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.HEADS_AND_TAILS


PROBLEM = PermutationFlowShop()
