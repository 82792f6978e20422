"""What a variant's `tune:` comes to, once it has been checked against the solver."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipeline.study.spec import TuneSpec
from solvers.engine.budget import Budget
from solvers.engine.solver import Solver
from solvers.external.program import Program
from solvers.problems.instance import Instance
from tuning.protocol import SHORT_SHARE
from tuning.space import Space

if TYPE_CHECKING:
    from tuning.samplers import FoundSampler

_COUNTS = ("iterations", "evaluations")


@dataclass(frozen=True)
class Tuning:
    spec: TuneSpec
    instances: list[Instance]
    #: The same by class. Without `per` there is one, called "".
    classes: dict[str, list[Instance]]
    fixed: dict[str, Any]
    space: Space
    overlap: list[str]
    sampler: "FoundSampler | None"  # None for our own
    #: The untuned variant that runs its baseline; empty if it has none.
    default_variant: str = ""


def why_never_shortened(solver: Solver, budget: Budget | None) -> str:
    """Empty if runs can be shortened."""
    if budget is None:
        return "it has no budget"
    if isinstance(solver, Program) and (untold := solver.template.untold_limits(budget)):
        return f"its command has no {untold}"
    return f"its budget of {budget} is too small" if short_share(budget) > 0.5 else ""


def short_share(budget: Budget) -> float:
    """More than SHORT_SHARE where that would be no whole number of iterations or evaluations."""
    counts = (limit for key, limit in budget.to_dict().items() if key in _COUNTS)
    return max([SHORT_SHARE, *(math.ceil(count * SHORT_SHARE) / count for count in counts)])


def shortened(budget: Budget, share: float) -> Budget:
    limits: dict[str, Any] = {
        key: round(limit * share) if key in _COUNTS else limit * share
        for key, limit in budget.to_dict().items()
    }
    return Budget(**limits)
