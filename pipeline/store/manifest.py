"""A study as it was last run: what it planned, and how far it came."""

from typing import Any, Literal, Self

from pydantic import BaseModel

from solvers.engine.parameters import Value
from solvers.problems.instance import Instance, data_set_of_digest
from tuning.protocol import Tuned


class InstanceEntry(BaseModel):
    name: str
    digest: str
    problem: str
    jobs: int
    machines: int
    operations: int = 0
    best_known: int | None = None
    factors: dict[str, Value] = {}
    #: Release 0.1.0 did not record it: see `with_data_sets`.
    data_set: str = ""

    @property
    def known_data_set(self) -> str:
        """Empty if only the instance's numbers can tell."""
        return self.data_set or data_set_of_digest(self.problem, self.digest)

    @property
    def unit(self) -> str:
        """Equal for instances that count as one."""
        return self.known_data_set or self.digest

    @classmethod
    def of(cls, instance: Instance) -> Self:
        return cls(**{name: getattr(instance, name) for name in cls.model_fields})


class TuningEntry(BaseModel):
    method: str
    runs: int  # the cap
    instances: list[InstanceEntry]
    #: The variant with the same solver, budget and fixed parameters, and nothing tuned.
    default_variant: str
    #: Names of tuning instances that are also test instances, which the user allowed.
    overlap: list[str] = []
    #: So far, or final. None before any trial has a result.
    tuned: Tuned | None = None
    #: A hash of all that defines the tuning, and the wall time spent on that definition.
    identity: str = ""
    seconds: float = 0.0


class VariantEntry(BaseModel):
    name: str
    solver: str
    code: str
    #: All parameters. None while they are still being tuned.
    params: dict[str, Value] | None
    #: Empty for the solver's own stopping rule.
    budget: dict[str, float] = {}
    own_budget: bool = False  # True where it differs from the study's
    #: For one combination of a grid: the variant's name in the file, and its values.
    family: str | None = None
    grid: dict[str, Value] = {}
    tuning: TuningEntry | None = None
    #: Why its remaining runs were not made, if it was stopped early.
    stopped: str | None = None


class Manifest(BaseModel):
    name: str
    description: str = ""
    text: str  # the study file
    #: "running" counts only while a driver holds the study's lock.
    state: Literal["running", "finished", "interrupted"]
    budget: dict[str, float] = {}
    seeds: list[int]
    instances: list[InstanceEntry]  # of the comparison
    variants: list[VariantEntry]
    #: The study file's `report` section.
    report: dict[str, Any] = {}
    versions: dict[str, str] = {}  # of the driver
    #: By problem, where it is not the first.
    revisions: dict[str, str] = {}
    #: Data sets that it may both tune and test on, because release 0.1.0 stored it that way.
    excused_overlap: list[str] = []
    started_at: float
    updated_at: float
