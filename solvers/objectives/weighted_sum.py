"""What flow time and tardiness share: each job pays for the time by which it passes a moment."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from operator import mul

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.scoring import Reduction
from solvers.engine.shop import MAX_HORIZON, Ints
from solvers.errors import InputError
from solvers.objectives.objective import HOW_TO_GET_DUE_DATES, Data, Earliest, Objective, Stage


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedSum(Objective):
    features: Feature = Feature.WEIGHTED_SUM | Feature.LINEAR
    counts_from: str  # the array that holds each job's moment

    def weights(self, data: Data) -> Ints:
        weights: Ints = data["weights"]
        return weights if "weights" in self.uses else np.ones_like(weights)

    def require(self, data: Data, horizon: int) -> None:
        if self.counts_from not in data:
            raise InputError(
                f"it has no due dates, which {self.name} needs. {HOW_TO_GET_DUE_DATES}"
            )
        if sum(self.weights(data).tolist()) * horizon >= MAX_HORIZON:
            raise InputError(
                f"its {self.words} could reach 2^53, and might then not be exact. "
                "Use a larger unit of time, or smaller weights."
            )

    def score(self, data: Data, completions: Ints) -> int:
        ends, moments = completions.tolist(), data[self.counts_from].tolist()
        jobs = zip(self.weights(data).tolist(), ends, moments, strict=True)
        return int(sum(weight * (end - moment) for weight, end, moment in jobs if end > moment))

    def reduction(self, data: Data) -> AbstractContextManager[Reduction]:
        from solvers.objectives.reductions import sum_reduction

        return nullcontext(sum_reduction(self.weights(data), data[self.counts_from]))

    def least_score(self, data: Data, earliest: Earliest) -> int:
        """Each job alone, or the queue at one stage, with early jobs offsetting late ones."""
        weights = self.weights(data).tolist()
        credit = sum(map(mul, weights, data[self.counts_from].tolist()))
        queues = (_least_weighted_ends(stage, weights) - credit for stage in earliest.stages)
        return int(max([self.score(data, earliest.completions), *queues]))


def _least_weighted_ends(stage: Stage, weights: list[int]) -> int:
    """A bound on the weighted sum of the completion times.

    On one machine the least time per weight goes first (Smith's rule). Several machines divide the
    waiting at best evenly (the bound of Eastman, Even and Isaacs).
    """
    times, machines = stage.times.tolist(), min(stage.machines, len(weights))
    jobs = [(time, weight) for time, weight in zip(times, weights, strict=True) if weight]
    # Two ratios of numbers below 2^53 differ by over 2^-106. Floats could put them out of order.
    jobs.sort(key=lambda job: (job[0] << 106) // job[1])
    end = on_one = 0
    for time, weight in jobs:
        end += time
        on_one += weight * end
    twice = 2 * on_one + (machines - 1) * sum(map(mul, weights, times))
    around = stage.opens * sum(weights) + sum(map(mul, weights, stage.tails.tolist()))
    return int(around - (-twice // (2 * machines)))
