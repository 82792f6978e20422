"""An instance: a shop with its name, labels and best-known makespan."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.engine.shop import (
    FLEXIBLE_JOBSHOP,
    INELIGIBLE,
    NEVER,
    PROBLEMS,
    Ints,
    Shop,
    operation_count,
)
from solvers.errors import InputError
from solvers.problems import labels
from solvers.problems.arrays import shown, whole_number
from solvers.problems.bounds import lower_bound
from solvers.problems.fields import shop_from_fields, shop_to_fields


@dataclass(frozen=True, eq=False)
class Instance:
    """One instance of one of the five problems."""

    name: str
    shop: Shop = field(repr=False)
    best_known: int | None = None
    job_names: tuple[str, ...] | None = field(default=None, repr=False)
    machine_names: tuple[str, ...] | None = field(default=None, repr=False)
    #: The generator's settings and the like. Each run records them, to group results by.
    factors: Mapping[str, str | int | float] = field(default_factory=dict, repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Validate and read the JSON form."""
        if not isinstance(data, Mapping):
            raise InputError(f"an instance must be an object with `problem`, not {shown(data)}.")
        shop, name = shop_from_fields(data), data.get("name")
        instance = cls(
            name="instance" if name is None else labels.label(name, "name"),
            shop=shop,
            job_names=labels.labels(data.get("job_names"), "job_names", shop.jobs),
            machine_names=labels.labels(data.get("machine_names"), "machine_names", shop.stages),
            factors=labels.factors(data.get("factors")),
        )
        best_known = data.get("best_known")
        return instance if best_known is None else instance.with_best_known(best_known)

    def with_best_known(self, makespan: Any) -> "Instance":
        """A copy with this best-known makespan. Refuses one that no schedule can have."""
        value = whole_number(makespan, "best_known")
        if value < self.lower_bound:
            raise InputError(
                f"best_known is {value}, but no schedule of {self.name} is shorter than "
                f"{self.lower_bound}. Is it another instance's value, or in another unit?"
            )
        return replace(self, best_known=value)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        optional = {
            "best_known": self.best_known,
            "job_names": self.job_names and list(self.job_names),
            "machine_names": self.machine_names and list(self.machine_names),
            "factors": dict(self.factors) or None,
        }
        given = {key: value for key, value in optional.items() if value is not None}
        return {"name": self.name, **shop_to_fields(self.shop), **given}

    @property
    def problem(self) -> str:
        return PROBLEMS[self.shop.kind]

    @property
    def jobs(self) -> int:
        return self.shop.jobs

    @property
    def machines(self) -> int:
        """The number of machines, or in a hybrid flow shop of stages."""
        return self.shop.stages

    @property
    def operations(self) -> int:
        return operation_count(self.shop)

    @cached_property
    def lower_bound(self) -> int:
        """A bound on the makespan, computed from the data alone."""
        return lower_bound(self.shop)

    @cached_property
    def digest(self) -> str:
        """A hash of the problem and its numbers; names and labels do not count."""
        return _hash(self.problem, self.shop._asdict())

    @cached_property
    def data_set(self) -> str:
        """Equal for instances, of any problem, that share their processing times.

        It is the digest of the plain flow shop with these times. Stores rely on that.
        """
        shop, times = self.shop, _processing_times(self.shop)
        parts = {
            "times": times,
            "first_operation": shop.first_operation,
            "machines": np.ones(times.shape[-1], np.int64),
            "ready": np.zeros(shop.jobs, np.int64),
        }
        if not _varies(times):  # then the routes, or the setups, are what was drawn at random
            others = shop.times, shop.setups, shop.transport, shop.ready, shop.max_wait
            parts["drawn"] = next(filter(_varies, others), np.zeros(0, np.int64))
        return _hash("flowshop", parts)

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else f"J{job + 1}"

    def machine_name(self, machine: int) -> str:
        """The label of a machine, or in a hybrid flow shop of a stage."""
        return self.machine_names[machine] if self.machine_names else f"M{machine + 1}"


def _hash(problem: str, parts: Mapping[str, Any]) -> str:
    hashed = hashlib.sha256(problem.encode())
    for name, part in parts.items():
        if isinstance(part, np.ndarray) and part.size:
            hashed.update(f"{name}{part.shape}".encode())
            hashed.update(part.astype("<i8", copy=False).tobytes())
    return hashed.hexdigest()[:32]


def _processing_times(shop: Shop) -> Ints:
    """By job and step, or by operation if the jobs differ in length.

    In a job shop it is each operation's shortest time, on whichever machine: Hurink's and Barnes's
    sets are classic job shops whose operations may use further machines.
    """
    if shop.kind != FLEXIBLE_JOBSHOP:
        return shop.times
    shortest: Ints = np.where(shop.times == INELIGIBLE, NEVER, shop.times).min(axis=1)
    return shortest if _varies(np.diff(shop.first_operation)) else shortest.reshape(shop.jobs, -1)


def _varies(numbers: Ints) -> bool:
    return bool(numbers.size and numbers.min() < numbers.max())


def rpd(makespan: float, reference: float) -> float | None:
    """Relative percentage deviation; None where only the reference is 0."""
    if reference == 0:
        return 0.0 if makespan == 0 else None
    return 100 * (makespan - reference) / reference
