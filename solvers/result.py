"""What a run gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.engine.checkpoints import Checkpoints
from solvers.engine.parameters import Value
from solvers.engine.schedule import Schedule
from solvers.problems.instance import Instance, rpd


@dataclass(frozen=True, eq=False)
class Result:
    """What one run found, and the work that went into it. A notebook shows it as a Gantt chart.

    Attributes:
        instance: What was solved, with its problem and objective.
        solver: The solver's name.
        params: All its parameters, defaults included.
        seed: The seed of its random numbers.
        makespan: The schedule's, whatever the objective. None if there are no operations.
        lower_bound: On the value: computed from the instance, or proved by the solver. None if
            there is none.
        cpu_seconds: The solver's CPU time, without compilation.
        iterations: How many the solver counted.
        evaluations: How many candidates it scored.
        curve: (CPU seconds, evaluations, value) at improvements; of several close together, the
            last.
        schedule: As arrays; `to_dict` has its JSON form. None if a program gave only a value.
        cut: The budget check at which the clock stopped the run, or 0. A replay stops at the
            same one.
        caveats: What to know before comparing it with others, such as that it came late: a
            sentence by kind.
        value: Of the objective. Left out, it is the makespan.
        checked: Whether shoplab computed the value itself, and did not take the solver's word.
        reported_seconds: The time that a program says it took, where its variant has a pattern
            for that.
        checkpoints: For each sixtieth of the budget in which it improved, from 1 to 60, the last
            point there, as in `curve`. None for a program whose budget is not a time alone.
    """

    instance: Instance
    solver: str
    params: Mapping[str, Value]
    seed: int
    makespan: int | None
    lower_bound: float | None
    cpu_seconds: float
    iterations: int
    evaluations: int
    curve: list[tuple[float, int, float]] = field(repr=False)
    schedule: Schedule | None = field(repr=False)
    cut: int = field(default=0, repr=False)
    caveats: Mapping[str, str] = field(default_factory=dict, repr=False)
    value: float = math.nan
    checked: bool = field(default=True, repr=False)
    reported_seconds: float | None = field(default=None, repr=False)
    checkpoints: Checkpoints | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if math.isnan(self.value):
            object.__setattr__(self, "value", self.makespan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from release 0.1.0 lacks the later fields."""
        vars(self).update({"value": state["makespan"], "caveats": {}} | state)

    def _repr_html_(self) -> str:
        from solvers.describing import result_html

        return result_html(self)

    @property
    def objective(self) -> str:
        """The name of what was minimised."""
        return self.instance.objective

    @property
    def optimal(self) -> bool:
        """True if the schedule is proved optimal; False says only that it is not proved."""
        return self.checked and self.lower_bound is not None and self.value <= self.lower_bound

    @property
    def rpd(self) -> float | None:
        """The value's percentage above the best-known one.

        None without a best-known value, or if that is 0 or less and the value differs from it.
        """
        best_known = self.instance.best_known
        return None if best_known is None else rpd(self.value, best_known)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `shoplab solve --json` prints and `shoplab.verify` accepts.

        Returns:
            The figures by name, and the schedule as `sequence`, `operations` and `transports`, as
            far as it has them. Jobs and machines count from 0.
        """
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
