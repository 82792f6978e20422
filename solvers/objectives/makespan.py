"""The time at which the last job ends."""

from contextlib import AbstractContextManager, nullcontext

from solvers.engine.features import Feature
from solvers.engine.scoring import Reduction
from solvers.engine.shop import Ints
from solvers.objectives.objective import Data, Earliest, Objective


class Makespan(Objective):
    @property
    def key(self) -> str:
        return ""  # as it was while there was no other objective

    def score(self, data: Data, completions: Ints) -> int:
        return int(max(completions.tolist()))  # which for few jobs is quicker than NumPy

    def reduction(self, data: Data) -> AbstractContextManager[Reduction]:
        from solvers.objectives.reductions import latest_reduction

        return nullcontext(latest_reduction())

    def least_score(self, data: Data, earliest: Earliest) -> int:
        return earliest.makespan()


MAKESPAN = Makespan(name="makespan", features=Feature.MAKESPAN | Feature.LINEAR)
