"""A study as it was last run: what it planned, and how far it came."""

from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, Self, TypeAlias

from pydantic import BaseModel

from pipeline.store.measure import Measure
from solvers.engine.parameters import Value
from solvers.objectives.objective import Scale
from solvers.problems.instance import Instance, data_set_of_digest
from tuning.protocol import Baseline, Tuned


@dataclass(slots=True)  # a study may have a million, and a BaseModel takes three times the memory
class InstanceEntry:
    name: str
    digest: str
    problem: str
    jobs: int
    machines: int
    operations: int = 0
    best_known: int | float | None = None
    factors: dict[str, Value] = field(default_factory=dict)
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
        return cls(**{each.name: getattr(instance, each.name) for each in fields(cls)})


class ObjectiveEntry(BaseModel):
    name: str = "makespan"
    scale: Scale = "rpd"
    decimals: int = 0
    #: As Problem.checked_by, or "own objective": a user's function of a schedule that passed ours.
    checked_by: str = "checker"
    #: For a user's problem or objective: what it is called, and a hash of its files.
    function: str = ""
    code: str = ""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        objective, checked_by = instance.criterion, instance.definition.checked_by
        entry = cls(name=objective.name, scale=objective.scale, decimals=objective.decimals)
        entry.checked_by = checked_by
        if objective.origin:
            entry.function = instance.problem if instance.own_problem else objective.name
            entry.code = objective.key
            entry.checked_by = "own objective" if checked_by == "checker" else checked_by
        return entry

    def measure(self) -> Measure:
        """Before any run has been stored."""
        return Measure(self.name, "rdi" if self.scale == "rdi" else "rpd", self.decimals)


class TuningEntry(BaseModel):
    method: str
    runs: int  # the cap; under `work` or `cpu_time`, as many as that is expected to afford
    instances: list[InstanceEntry]
    #: The untuned variant with the same solver and budget that runs the baseline; empty if none.
    default_variant: str
    baseline: Baseline = "defaults"
    cpu_time: float | None = None
    #: Names of tuning instances that are also test instances, which the user allowed.
    overlap: list[str] = []
    #: So far, or final. None before any trial has a result.
    tuned: Tuned | None = None
    #: A hash of all that defines the tuning, and the wall time spent on that definition.
    identity: str = ""
    seconds: float = 0.0
    work: int | None = None
    sampler: str | None = None
    #: The winner as a paper would describe it, for a solver whose parts are parameters.
    in_words: str = ""
    #: How many runs its ablation is expected to take, and the result once that is done.
    ablation_runs: int = 0
    ablation: Tuned | None = None
    #: With `per`, this entry has no result of its own. Each class, such as "[jobs=20]", has one.
    per: list[str] = []
    classes: dict[str, "TuningEntry"] = {}

    @property
    def by_class(self) -> dict[str, "TuningEntry"]:
        """Without `per` there is one class, whose name is empty."""
        return self.classes or {"": self}


class VariantEntry(BaseModel):
    name: str
    solver: str
    code: str
    #: All parameters, or those that all classes have alike. None while they are being tuned.
    params: dict[str, Value] | None
    #: By class, where each has its own.
    class_params: dict[str, dict[str, Value]] = {}
    #: The tuning whose winner it takes, and the test instances whose times that was tuned on.
    params_from: str = ""
    tuned_on: list[str] = []
    #: Empty for the solver's own stopping rule.
    budget: dict[str, float] = {}
    own_budget: bool = False  # True where it differs from the study's
    #: For one combination of a grid: the variant's name in the file, and its values.
    family: str | None = None
    grid: dict[str, Value] = {}
    tuning: TuningEntry | None = None
    #: Why its remaining runs were not made, if it was stopped early.
    stopped: str | None = None
    #: Whether its solver fits its search to the size of its budget. None where that is not known.
    plans_ahead: bool | None = None

    @property
    def tunings(self) -> dict[str, TuningEntry]:
        """Its tuning, or that of each class, by the name that the runs have as their variant."""
        classes = self.tuning.by_class if self.tuning else {}
        return {self.name + key: entry for key, entry in classes.items()}


Holds: TypeAlias = Literal["values", "rpds"]


class QuotedEntry(BaseModel):
    """A variant that is a table of published results. It has no runs."""

    MARK: ClassVar[str] = " (quoted)"

    name: str
    file: str
    column: str = ""
    source: str = ""
    holds: Holds = "values"
    #: Whether the values were worked out from the table's RPDs and its own references.
    converted: bool = False
    #: Whether each figure is the best of several runs.
    best: bool = False
    #: The factors whose levels make a class. Empty for a table by instance.
    by: list[str] = []
    #: By `class_key`.
    figures: dict[str, float]

    @property
    def label(self) -> str:
        return self.name + self.MARK

    @property
    def is_paired(self) -> bool:
        """Whether it can be set against the study's own means, instance by instance."""
        return self.holds == "values" and not (self.by or self.best)

    @property
    def in_words(self) -> str:
        what = "RPDs" if self.holds == "rpds" or self.converted else "values"
        by = " and ".join(self.by) or "instance"
        column = f"the column {self.column} of " * bool(self.column)
        return f"{'best ' * self.best}{what} by {by} from {column}{self.file}"


class Manifest(BaseModel):
    name: str
    description: str = ""
    text: str  # the study file
    #: "running" counts only while a driver holds the study's lock.
    state: Literal["running", "finished", "interrupted"]
    budget: dict[str, float] = {}
    seeds: list[int]
    #: Whether each instance adds a number of its own to them.
    seeds_per_instance: bool = False
    #: In sixtieths of the budget.
    checkpoints: list[int] = []
    objective: ObjectiveEntry = ObjectiveEntry()
    instances: list[InstanceEntry]  # of the comparison
    variants: list[VariantEntry]
    quoted: list[QuotedEntry] = []
    #: The study file's `report` section.
    report: dict[str, Any] = {}
    versions: dict[str, str] = {}  # of the driver
    #: By problem, where it is not the first.
    revisions: dict[str, str] = {}
    #: Data sets that it may both tune and test on, because release 0.1.0 stored it that way.
    excused_overlap: list[str] = []
    started_at: float
    updated_at: float

    @property
    def tuning_entries(self) -> dict[str, TuningEntry]:
        return {name: entry for each in self.variants for name, entry in each.tunings.items()}

    @property
    def tunings(self) -> dict[str, Tuned]:
        """Those that have a result so far."""
        return {name: entry.tuned for name, entry in self.tuning_entries.items() if entry.tuned}
