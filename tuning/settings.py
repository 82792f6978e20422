"""The keys of a study's `tune:` that say how to search."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

DEFAULT_RUNS = 1000


class TuneSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    runs: int | None = Field(
        None, ge=1, strict=True, description="At most this many solver runs, reused ones included"
    )
    parallel: int = Field(
        16,
        ge=1,
        le=4096,
        strict=True,
        description="Trials under way at once in a race; six times as many after the 250th",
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

    @model_validator(mode="before")
    @classmethod
    def _always_capped(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("runs") is None and data.get("cpu_time") is None:
            return data | {"runs": DEFAULT_RUNS}
        return data
