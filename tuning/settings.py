"""The keys of a study's `tune:` that say how to search."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from solvers.errors import InputError
from tuning.protocol import FIRST_RUNS

MOST_PARALLEL = 4096
DEFAULT_RUNS = 1000
CAPS = ("runs", "work", "cpu_time")


class TuneSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    runs: int | None = Field(
        None, ge=1, strict=True, description="At most this many solver runs, reused ones included"
    )
    parallel: int = Field(
        16,
        ge=1,
        le=MOST_PARALLEL,
        strict=True,
        description="Trials under way at once at the start of a tuning",
    )
    method: Literal["race", "taguchi", "random"] = Field(
        "race", description="How to search: race, or the baselines taguchi and random"
    )
    space: dict[str, Any] | None = Field(
        None, description="The values to try for each parameter; by default the solver's own"
    )
    constraints: list[str] = Field(
        [], description="Conditions that every trial meets, such as imperialists < population"
    )
    seed: int = Field(
        1, ge=0, lt=2**63, strict=True, description="Seeds the search and its solver runs"
    )
    start: list[dict[str, Any]] = Field([], description="Configurations to try first")
    cpu_time: float | None = Field(None, gt=0, description="A cap on the sum of the runs' seconds")

    work: int | None = Field(
        None,
        ge=1,
        strict=True,
        description="A cap in whole runs' budgets; lets a race shorten runs",
    )
    sampler: str | None = Field(
        None, description="What proposes a race's trials: tpe, cmaes, gp, qmc or module:Class"
    )

    @model_validator(mode="before")
    @classmethod
    def _always_capped(cls, data: Any) -> Any:
        if isinstance(data, dict) and all(data.get(cap) is None for cap in CAPS):
            return data | {"runs": DEFAULT_RUNS}
        return data

    @model_validator(mode="after")
    def _only_a_race_has_a_sampler(self) -> Self:
        if self.sampler and self.method != "race":
            raise InputError(f"`sampler` is for a race. The method {self.method} uses none.")
        return self

    @property
    def workers_fed(self) -> int:
        """From the start. The simpler methods give each trial at least five runs at once."""
        return self.parallel * (FIRST_RUNS if self.method == "race" else 5)

    @property
    def most_whole_runs(self) -> int | None:
        return min(filter(None, (self.runs, self.work)), default=None)
