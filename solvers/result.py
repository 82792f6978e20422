"""What a run gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.engine.parameters import Value
from solvers.engine.schedule import Schedule
from solvers.problems.instance import Instance, rpd


@dataclass(frozen=True, eq=False)
class Result:
    """A checked schedule, and the work that went into it."""

    instance: Instance
    solver: str
    params: Mapping[str, Value]
    seed: int
    #: Whatever the objective. None for a user's problem that gives no schedule.
    makespan: int | None
    #: On the value: computed from the instance, or proved by the solver. None if there is none.
    lower_bound: float | None
    cpu_seconds: float
    iterations: int
    evaluations: int
    #: (CPU seconds, evaluations, value) at improvements; of several close together, the last.
    curve: list[tuple[float, int, float]] = field(repr=False)
    #: None for a value that was taken on trust.
    schedule: Schedule | None = field(repr=False)
    #: The budget check at which the clock stopped the run, or 0. A replay stops at the same one.
    cut: int = field(default=0, repr=False)
    #: What to know before comparing it with others, such as that it came late: a sentence by kind.
    caveats: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: Of the objective. Left out, it is the makespan.
    value: float = math.nan
    #: Whether shoplab computed the value itself, and did not take the solver's word for it.
    checked: bool = field(default=True, repr=False)
    #: The time that a program says it took, where its variant has a pattern for that.
    reported_seconds: float | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if math.isnan(self.value):
            object.__setattr__(self, "value", self.makespan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from release 0.1.0 lacks the later fields."""
        vars(self).update({"value": state["makespan"], "caveats": {}} | state)

    @property
    def objective(self) -> str:
        return self.instance.objective

    @property
    def optimal(self) -> bool:
        """True if the schedule is proved optimal; False says only that it is not proved."""
        return self.checked and self.lower_bound is not None and self.value <= self.lower_bound

    @property
    def rpd(self) -> float | None:
        best_known = self.instance.best_known
        return None if best_known is None else rpd(self.value, best_known)

    def to_dict(self) -> dict[str, Any]:
        """What `shoplab solve --json` prints."""
        problem, reported = self.instance.definition, self.reported_seconds
        return {
            "instance": self.instance.name,
            "problem": self.instance.problem,
            "solver": self.solver,
            "params": dict(self.params),
            "seed": self.seed,
            "objective": self.objective,
            "value": self.value,
            "checked": self.checked,
            "makespan": self.makespan,
            "best_known": self.instance.best_known,
            "rpd": self.rpd,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "cpu_seconds": self.cpu_seconds,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            **({"caveats": dict(self.caveats)} if self.caveats else {}),
            **({} if reported is None else {"reported_seconds": reported}),
            **(problem.schedule_to_dict(self.instance, self.schedule) if self.schedule else {}),
        }
