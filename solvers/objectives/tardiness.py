"""The time by which the jobs end after their due dates.

The best value is often 0 or near it, so a deviation in percent of it means nothing.
"""

from dataclasses import replace

from solvers.engine.features import Feature
from solvers.objectives.weighted_sum import WeightedSum

TARDINESS = WeightedSum(
    name="tardiness",
    counts_from="due",
    uses=("due",),
    scale="rdi",
    features=WeightedSum.features | Feature.DUE_DATES,
)
WEIGHTED_TARDINESS = replace(TARDINESS, name="weighted_tardiness", uses=("due", "weights"))
