"""What a run gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from solvers.engine.parameters import Value
from solvers.problems.instance import Instance, rpd
from solvers.problems.schedule import Schedule, schedule_to_dict


@dataclass(frozen=True, eq=False)
class Result:
    """A checked schedule, and the work that went into it."""

    instance: Instance
    solver: str
    params: Mapping[str, Value]
    seed: int
    makespan: int
    lower_bound: int  # computed from the instance, or proved by the solver
    cpu_seconds: float
    iterations: int
    evaluations: int
    #: (CPU seconds, evaluations, makespan) at improvements; of several close together, the last.
    curve: list[tuple[float, int, int]] = field(repr=False)
    schedule: Schedule = field(repr=False)
    #: The budget check at which the clock stopped the run, or 0. A replay stops at the same one.
    cut: int = field(default=0, repr=False)
    #: What to know before comparing it with others, such as that it came late: a sentence by kind.
    caveats: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def optimal(self) -> bool:
        """True if the schedule is proved optimal; False says only that it is not proved."""
        return self.makespan <= self.lower_bound

    @property
    def rpd(self) -> float | None:
        best_known = self.instance.best_known
        return None if best_known is None else rpd(self.makespan, best_known)

    def to_dict(self) -> dict[str, Any]:
        """What `shoplab solve --json` prints."""
        return {
            "instance": self.instance.name,
            "problem": self.instance.problem,
            "solver": self.solver,
            "params": dict(self.params),
            "seed": self.seed,
            "makespan": self.makespan,
            "best_known": self.instance.best_known,
            "rpd": self.rpd,
            "lower_bound": self.lower_bound,
            "optimal": self.optimal,
            "cpu_seconds": self.cpu_seconds,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            **({"caveats": dict(self.caveats)} if self.caveats else {}),
            **schedule_to_dict(self.instance.shop, self.schedule),
        }
