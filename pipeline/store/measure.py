"""What a study minimises, and the one definition of the scales on which its runs are compared."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

#: For each instance: its lowest value, and its highest in the comparison and outside it.
EXTREMES = """
SELECT instance_digest, min(value) FILTER (status = 'ok') AS lowest,
    max(value) FILTER (status = 'ok' AND phase = 'compare') AS highest_compared,
    max(value) FILTER (status = 'ok' AND phase <> 'compare') AS highest_tuned,
    coalesce(min(best_known), lowest) AS least_reference,
    any_value(objective) AS its_objective, any_value(scale) AS its_scale,
    max(decimals) AS its_decimals,
    list(DISTINCT variant) FILTER (status = 'ok' AND NOT checked) AS trusted,
    bool_or(value <> trunc(value) OR abs(value) > 2**53) AS has_reals
FROM stored GROUP BY instance_digest
"""
# A declared RPD gives way only where it would leave a run without a figure.
MEASURE = """
SELECT any_value(its_objective) AS objective,
    if(bool_or(CASE its_scale
        WHEN 'rdi' THEN true
        WHEN 'auto' THEN least(least_reference, lowest) <= 0
            OR greatest(highest_compared, highest_tuned) > 1e9 * least(least_reference, lowest)
        ELSE least_reference <= 0 AND (
            lowest <> least_reference OR greatest(highest_compared, highest_tuned) <> lowest)
    END), 'rdi', 'rpd') AS scale,
    max(its_decimals) AS decimals,
    decimals = 0 AND coalesce(bool_or(has_reals), false) AS is_real,
    coalesce(list_sort(list_distinct(flatten(list(trusted)))), []) AS on_trust
FROM extremes HAVING count(*) > 0
"""
# Quoted values are never a reference, but an index must span all that it compares.
_RUNS = """
SELECT stored.* REPLACE ('{scale}' AS scale), coalesce(best_known, lowest) AS reference,
    if({indexed}, least(best_known, lowest, if(phase = 'compare', lowest_quoted, NULL)), NULL)
        AS best,
    if({indexed}, if(phase = 'compare', greatest(highest_compared, highest_quoted), highest_tuned),
        NULL) AS worst,
    CASE WHEN reference > 0 THEN nullif(100 * (value - reference) / reference, 'inf')
         WHEN value = reference AND stored.scale = 'rpd' THEN 0 END AS rpd,
    if(value = best, 0, {index}) AS rdi,
    {scale} AS relative
FROM {stored} AS stored LEFT JOIN {extremes} USING (instance_digest)
    LEFT JOIN quoted_extremes USING (instance_digest)
"""


def index_sql(value: str) -> str:
    """The RDI. A program may give the largest double as a penalty, which must not overflow."""
    shrunk = "{} / if(greatest(worst, -best) > 1e300, 1024, 1)".format
    return f"100 * ({shrunk(value)} - {shrunk('best')}) / ({shrunk('worst')} - {shrunk('best')})"


class Measure(NamedTuple):
    """As a study's current runs have it."""

    objective: str = "makespan"
    scale: Literal["rpd", "rdi"] = "rpd"
    decimals: int = 0
    #: True if the values have fractions, though no decimals are declared.
    is_real: bool = False
    #: The variants of which any value was taken on trust.
    on_trust: Sequence[str] = ()

    @property
    def checked(self) -> bool:
        return not self.on_trust

    @property
    def indexed(self) -> bool:
        return self.scale == "rdi"

    @property
    def of_the_makespan(self) -> bool:
        return self.objective == Measure().objective

    @property
    def is_usual(self) -> bool:
        """The RPD of a checked makespan, which readers assume unless they are told otherwise."""
        return self == Measure()

    @property
    def words(self) -> str:
        """The objective within a sentence."""
        return self.objective.replace("_", " ")

    @property
    def name(self) -> str:
        """Of one run's figure: RPD or RDI."""
        return self.scale.upper()

    @property
    def mean_name(self) -> str:
        return f"A{self.name}"

    def runs_sql(self, stored: str = "stored", extremes: str = "extremes") -> str:
        """The view `runs`. Its column `relative` is the RPD or the RDI, whichever is the scale."""
        tables = {"stored": stored, "extremes": extremes}
        return _RUNS.format(
            scale=self.scale, indexed=self.indexed, index=index_sql("value"), **tables
        )
