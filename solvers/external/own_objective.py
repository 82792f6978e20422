"""A user's objective, and the cost of a user's problem."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from solvers.engine.records import read_only_record
from solvers.engine.scoring import Reduction
from solvers.engine.shop import MAX_HORIZON, Ints
from solvers.errors import InputError, OwnCodeFailed
from solvers.external.names import name_of
from solvers.external.own_code import OwnCode, origin_of, plain
from solvers.objectives.objective import HOW_TO_GET_DUE_DATES, Data, Earliest, Objective
from solvers.problems.arrays import shown
from solvers.problems.fields import JOB_FIELDS

if TYPE_CHECKING:
    from solvers.external.own_calls import OwnCall


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnObjective(Objective):
    uses: tuple[str, ...] = JOB_FIELDS
    code: OwnCode

    @classmethod
    def of(cls, code: OwnCode) -> Self:
        declared = code.declaration
        return cls(
            name=declared.objective or name_of(code.function),
            scale=declared.scale,
            decimals=declared.decimals,
            origin=origin_of(code.function),
            code=code,
        )

    @property
    def key(self) -> str:
        return self.code.key

    def call(self, data: Data, jobs: int) -> "OwnCall":
        from solvers.external.own_calls import OwnCall  # which loads Numba

        return OwnCall(self.code, self, data, jobs)

    def require(self, data: Data, horizon: int) -> None:
        """Only a trial shows whether it needs due dates. Its other failures are for the runs."""
        if "due" in data:
            return
        completions = np.arange(1, len(data["ready"]) + 1)
        try:
            self.code.call(plain(self.code.function), read_only_record(data), completions)
        except OwnCodeFailed as failure:
            if isinstance(cause := failure.__cause__, AttributeError) and cause.name == "due":
                raise InputError(
                    f"it has no due dates, which {self.origin} reads. {HOW_TO_GET_DUE_DATES}"
                ) from None

    def score(self, data: Data, completions: Ints) -> int:
        return self.call(data, len(completions)).score(completions)

    @contextmanager
    def reduction(self, data: Data) -> Iterator[Reduction]:
        call = self.call(data, len(data["ready"]))
        with call.in_use():
            yield Reduction(call.address, call.memory, needs_all_jobs=True)

    def least_score(self, data: Data, earliest: Earliest | None = None) -> int | None:
        if (function := self.code.declaration.lower_bound) is None:
            return None
        bound: Any = self.code.call(function, read_only_record(data))
        if not isinstance(bound, Real) or not abs(float(bound) * 10.0**self.decimals) < MAX_HORIZON:
            raise OwnCodeFailed(f"{origin_of(function)} gave {shown(bound)}, which is no bound.")
        # Costs are rounded to the nearest score, so one that meets the bound may be rounded down.
        return self.score_of(float(bound)) if self.decimals else math.floor(float(bound))
