"""The time that the jobs spend in the shop, from when each is ready until it ends."""

from dataclasses import replace

from solvers.objectives.weighted_sum import WeightedSum

FLOW_TIME = WeightedSum(name="flow_time", counts_from="ready")
WEIGHTED_FLOW_TIME = replace(FLOW_TIME, name="weighted_flow_time", uses=("weights",))
