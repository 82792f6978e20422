"""An instance: a shop's numbers, the problem and objective that they are read under, and labels."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.records import read_only_record
from solvers.engine.shop import Shop, operation_count
from solvers.errors import InputError, suggest
from solvers.objectives.makespan import MAKESPAN
from solvers.objectives.objective import Data, Objective
from solvers.objectives.registry import built_in_objective
from solvers.problems import labels
from solvers.problems.arrays import shown
from solvers.problems.original import Original
from solvers.problems.protocol import Form, Problem
from solvers.problems.registry import PROBLEMS, built_in_problem, problem_of_kind


@dataclass(frozen=True, eq=False)
class Instance:
    """A shop's numbers, with a problem and an objective.

    Get one from `load_instances`, `generate` or `Instance.from_dict`. The best-known value, the
    lower bound and the digest belong to numbers, problem and objective together.

    Attributes:
        name: Its label in results.
        shop: Its numbers, as a search gets them.
        best_known: The lowest known value of its objective, if there is one.
        job_names: A label for each job, if it has any.
        machine_names: The same for each machine, or in a hybrid flow shop each stage.
        factors: The generator's settings and the like. Each run records them, to group results by.
        extras: The arrays that a Shop has no room for: `due` and `weights`, or those of a user's
            problem.
        criterion: The objective itself; `objective` is its name.
        own_problem: The problem itself, unless it is a built-in shop.
        original: The file that it was read from, if that holds no other instance.
    """

    name: str
    shop: Shop = field(repr=False)
    best_known: float | None = None
    job_names: tuple[str, ...] | None = field(default=None, repr=False)
    machine_names: tuple[str, ...] | None = field(default=None, repr=False)
    factors: Mapping[str, str | int | float] = field(default_factory=dict, repr=False)
    extras: Mapping[str, Any] = field(default_factory=dict, repr=False)
    criterion: Objective = field(default=MAKESPAN, repr=False)
    own_problem: Problem | None = field(default=None, repr=False)
    original: Original | None = field(default=None, repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Validate and read the JSON form of an instance of a built-in problem.

        Args:
            data: `problem` and its fields, as in `{"problem": "flowshop", "times": [[5, 1]]}`. It
                may also have `name`, `objective`, `best_known`, `due`, `weights` and labels.

        Returns:
            An instance with its own copy of the numbers.

        Raises:
            InputError: If a field is missing or cannot be used.
        """
        if not isinstance(data, Mapping):
            raise InputError(f"an instance must be an object with `problem`, not {shown(data)}.")
        if (name := data.get("problem")) is None:
            raise InputError(f"`problem` is missing. Choose from: {', '.join(PROBLEMS)}.")
        if not isinstance(name, str) or name not in PROBLEMS:
            raise InputError(f"problem: {shown(name)} is unknown. {suggest(name, PROBLEMS)}")
        objective = None if data.get("objective") is None else built_in_objective(data["objective"])
        return instance_from(data, built_in_problem(name), objective)

    def with_best_known(self, makespan: Any) -> "Instance":
        """Set the value that RPDs refer to.

        Args:
            makespan: The best-known value of its objective, whichever that is.

        Returns:
            A copy with that `best_known`.

        Raises:
            InputError: If no schedule can have that value, as when it is below the lower bound.
        """
        value = makespan.item() if isinstance(makespan, np.generic) else makespan
        objective = self.criterion
        if type(value) not in (int, float) or not abs(value) < 2**53:
            raise InputError(f"best_known must be a number below 2^53, not {shown(value)}.")
        if not (objective.decimals or objective.is_real) and value != math.floor(value):
            raise InputError(f"best_known must be a whole number, not {shown(value)}.")
        score = objective.score_of(float(value))
        if self.least_score is not None and score < self.least_score:
            raise InputError(
                f"best_known is {value}, but no schedule of {self.name} has a {objective.words} "
                f"below {self.lower_bound}. Is it another instance's value, or in another unit?"
            )
        return replace(self, best_known=objective.value_of(score))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form.

        Returns:
            Plain lists and numbers, which `from_dict` reads if problem and objective are built in.
        """
        optional = {
            "best_known": self.best_known,
            "job_names": self.job_names and list(self.job_names),
            "machine_names": self.machine_names and list(self.machine_names),
            "factors": dict(self.factors) or None,
        }
        given = {key: value for key, value in optional.items() if value is not None}
        usual = self.criterion.key == self.definition.objective.key
        asked = {} if usual else {"objective": self.objective}
        fields = self.definition.write(self)
        return {"name": self.name, "problem": self.problem, **asked, **fields, **given}

    @property
    def definition(self) -> Problem:
        """The problem itself; `problem` is its name."""
        return self.own_problem or problem_of_kind(self.shop.kind)

    @property
    def problem(self) -> str:
        """The problem's name."""
        return self.definition.name

    @property
    def objective(self) -> str:
        """The objective's name."""
        return self.criterion.name

    @property
    def jobs(self) -> int:
        """The number of jobs."""
        return self.shop.jobs

    @property
    def machines(self) -> int:
        """The number of machines, or in a hybrid flow shop of stages."""
        return self.shop.stages

    @property
    def operations(self) -> int:
        """The number of operations, over all jobs."""
        return operation_count(self.shop)

    @cached_property
    def features(self) -> Feature:
        """What solvers can rely on, of its problem and its objective."""
        return self.definition.features(self.shop) | self.criterion.features

    @cached_property
    def data(self) -> Data:
        """Its arrays by name, for the objective."""
        return self.definition.data(self)

    @cached_property
    def used(self) -> Data:
        """The extras that its results depend on."""
        keys = (*self.definition.fields, *self.criterion.uses)
        return {key: values for key, values in self.extras.items() if key in keys}

    @property
    def record(self) -> Any:
        """What a user's search may know of its arrays, as a named tuple."""
        return read_only_record(self.used)

    @cached_property
    def least_score(self) -> int | None:
        """The lower bound as a score: a whole number, whatever the objective's decimals."""
        return self.definition.least_score(self)

    @property
    def lower_bound(self) -> float | None:
        """A bound on the value, computed from the data alone. A user's code may give none."""
        return None if self.least_score is None else self.criterion.value_of(self.least_score)

    @cached_property
    def digest(self) -> str:
        """A hash of the problem, the objective and the numbers that they use, but of no label."""
        asked = "/".join(filter(None, [self.definition.key, self.criterion.key]))
        return _hash(asked, self.shop._asdict() | {f"+{k}": v for k, v in self.used.items()})

    @cached_property
    def data_set(self) -> str:
        """Equal for instances, of any problem and objective, that share their processing times."""
        return _hash(PROBLEMS[0], self.definition.drawn_numbers(self))

    def job_name(self, job: int) -> str:
        """The label of a job.

        Args:
            job: Its number, from 0.

        Returns:
            Its name in `job_names`, or else J1, J2 and so on.
        """
        return self.job_names[job] if self.job_names else f"J{job + 1}"

    def machine_name(self, machine: int) -> str:
        """The label of a machine, or in a hybrid flow shop of a stage.

        Args:
            machine: Its number, from 0.

        Returns:
            Its name in `machine_names`, or else M1, M2 and so on.
        """
        return self.machine_names[machine] if self.machine_names else f"M{machine + 1}"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("data", "used")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"extras": {}} | state)  # a pickle from release 0.1.0 has none


def instance_from(form: Form, problem: Problem, objective: Objective | None = None) -> Instance:
    """Validate and read a JSON form, whatever it calls its problem and its objective."""
    (shop, extras), name = problem.read(form), form.get("name")
    instance = Instance(
        name="instance" if name is None else labels.label(name, "name"),
        shop=shop,
        job_names=labels.labels(form.get("job_names"), "job_names", shop.jobs),
        machine_names=labels.labels(form.get("machine_names"), "machine_names", shop.stages),
        factors=labels.factors(form.get("factors")),
        extras=extras,
        criterion=objective or problem.objective,
        own_problem=None if shop.kind >= 0 else problem,
    )
    if objective:
        problem.require(instance)
    best_known = form.get("best_known")
    return instance if best_known is None else instance.with_best_known(best_known)


def without_unused(instance: Instance) -> Instance:
    """With only those numbers that its digest covers."""
    return replace(instance, extras=instance.used)


def data_set_of_digest(problem: str, digest: str) -> str:
    """For the makespan of a plain flow shop the two hashes are one. Else the answer is empty."""
    return digest if problem == PROBLEMS[0] else ""


def _hash(problem: str, parts: Mapping[str, Any]) -> str:
    hashed = hashlib.sha256(problem.encode())
    for name, part in parts.items():
        if isinstance(part, np.ndarray) and part.size:
            kind, mark = ("<f8", " real") if part.dtype.kind == "f" else ("<i8", "")
            hashed.update(f"{name}{part.shape}{mark}".encode())
            hashed.update(part.astype(kind, copy=False).tobytes())
    return hashed.hexdigest()[:32]


def rpd(value: float, reference: float) -> float | None:
    """The relative percentage deviation, as pipeline/store/measure.py has it for stored runs.

    It is 0 for equal values. Else it is None if the reference is 0 or less, or if the value is so
    large a penalty that the percentage overflows.
    """
    if value == reference:
        return 0.0
    if reference <= 0:
        return None
    percent = 100 * (value - reference) / reference
    return None if percent == math.inf else percent
