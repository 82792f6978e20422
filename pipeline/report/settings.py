"""The study file's optional `report:` section.

A factor is `jobs`, `machines`, `problem`, a setting of the instance generator, or a parameter
in a variant's `grid`.
"""

from collections import Counter
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pipeline.report.wording import spelled
from solvers.errors import InputError

Statistic: TypeAlias = Literal[
    "arpd", "interval", "best", "worst", "deviation", "value", "seconds", "runs"
]


def _statistic(name: Any) -> Any:
    return name.lower().replace("ardi", "arpd") if isinstance(name, str) else name


def _label(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 200:
        raise InputError(f"a label needs 1 to 200 printable characters, not {text[:60]!r}.")
    return text


def _levels(given: Any) -> Any:
    """As levels are spelled, where 2.0 is 2. A list keeps their own names."""
    if isinstance(given, list):
        given = {spelled(level): spelled(level) for level in given}
    if not isinstance(given, dict):
        raise InputError("give the levels in order, as in [50, 20] or {50: large, 20: small}.")
    for label, count in Counter(map(spelled, given.values())).most_common(1):
        if count > 1:
            raise InputError(f"{count} levels would be called {label!r}.")
    return {spelled(level).removesuffix(".0"): label for level, label in given.items()}


Label = Annotated[str, AfterValidator(_label)]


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
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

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
    labels: dict[str, Label] = Field({}, description="What to call variants, grids and factors.")
    order: list[str] = Field([], description="Variants or grids that come first in tables.")
    levels: dict[str, Annotated[dict[str, Label], BeforeValidator(_levels)]] = Field(
        {}, description="For each factor, the order of its levels, and what to call them."
    )
    columns: list[Annotated[Statistic, BeforeValidator(_statistic)]] | None = Field(
        None, min_length=1, description="What the main tables give for each variant."
    )

    def label(self, name: str, family: str | None = None) -> str:
        """Of a factor or a variant. One of a grid takes the grid's, unless it has its own."""
        if name in self.labels or family not in self.labels:
            return self.labels.get(name, name)
        return self.labels[family] + name[name.find("[") :]
