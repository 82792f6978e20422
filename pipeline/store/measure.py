"""What a study minimises, and the one definition of the scales on which its runs are compared."""

from typing import Literal, NamedTuple

#: For each instance: its lowest value, and its highest in each phase.
EXTREMES = """
SELECT instance_digest, min(value) FILTER (status = 'ok') AS lowest,
    max(value) FILTER (status = 'ok' AND phase = 'compare') AS highest_compared,
    max(value) FILTER (status = 'ok' AND phase = 'tune') AS highest_tuned,
    coalesce(min(best_known), lowest) AS least_reference,
    any_value(objective) AS its_objective, any_value(scale) AS its_scale,
    max(decimals) AS its_decimals, bool_and(checked) FILTER (status = 'ok') AS all_checked
FROM stored GROUP BY instance_digest
"""
# A declared RPD gives way only where it would leave a run without a figure.
MEASURE = """
SELECT any_value(its_objective) AS objective,
    if(bool_or(CASE its_scale
        WHEN 'rdi' THEN true
        WHEN 'auto' THEN least(least_reference, lowest) <= 0
        ELSE least_reference <= 0 AND (
            lowest <> least_reference OR greatest(highest_compared, highest_tuned) <> lowest)
    END), 'rdi', 'rpd') AS scale,
    max(its_decimals) AS decimals, coalesce(bool_and(all_checked), true) AS checked
FROM extremes HAVING count(*) > 0
"""
_RUNS = """
SELECT stored.* REPLACE ('{scale}' AS scale), coalesce(best_known, lowest) AS reference,
    if({indexed}, least(best_known, lowest), NULL) AS best,
    if({indexed}, if(phase = 'tune', highest_tuned, highest_compared), NULL) AS worst,
    CASE WHEN reference > 0 THEN 100 * (value - reference) / reference
         WHEN value = reference AND stored.scale = 'rpd' THEN 0 END AS rpd,
    if(value = best, 0, 100 * (value - best) / (worst - best)) AS rdi,
    {scale} AS relative
FROM stored LEFT JOIN extremes USING (instance_digest)
"""


class Measure(NamedTuple):
    """As a study's current runs have it."""

    objective: str = "makespan"
    scale: Literal["rpd", "rdi"] = "rpd"
    decimals: int = 0
    #: False if any value was taken on trust.
    checked: bool = True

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

    def runs_sql(self) -> str:
        """The view `runs`. Its column `relative` is the RPD or the RDI, whichever is the scale."""
        return _RUNS.format(scale=self.scale, indexed=self.indexed)
