"""The study file's optional `report:` section.

A factor is `jobs`, `machines`, `problem`, a setting of the instance generator, or a parameter
in a variant's `grid`.
"""

from pydantic import BaseModel, ConfigDict, Field


class Sensitivity(BaseModel):
    """A plot of the makespan's excess over that at one level of an instance factor."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    factor: str = Field(description="The instance factor along the horizontal axis.")
    reference: str | None = Field(
        None, description="The level that counts as 0%. Default: the last one in sorted order."
    )
    lines: str | None = Field(
        None, description="Another instance factor, with one line for each of its levels."
    )

    @property
    def level(self) -> str | None:
        """The reference as levels are spelled, where 2.0 is 2."""
        return self.reference and self.reference.removesuffix(".0")


class ReportSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    classes: list[str] | None = Field(
        None,
        description="The instance factors whose combinations are the classes of the ARPD table "
        "and the t-tests. Default: problem, jobs and machines, where they vary.",
    )
    factors: list[str] | None = Field(
        None,
        description="Instance factors or grid parameters, each of which gets an interaction "
        "plot. Default: those that vary.",
    )
    sensitivity: Sensitivity | None = Field(
        None,
        description="Compares instances that differ in one factor only, such as the number of "
        "transporters.",
    )
