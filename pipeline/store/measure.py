"""What a study minimises, and the RPD and the RDI of its stored runs, in SQL.

The export, MLflow and the report all take those figures from here. A single Result has its RPD
from `rpd` in solvers/problems/instance.py, and a tuner has a scale of its own in tuning/costs.py.
tests/pipeline/store/test_deviations.py checks that they agree.
"""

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
#: The fields of a Measure. An objective that declares the RPD is compared by the RDI all the same
#: if some run would have no RPD.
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
# A quoted value is never the reference of an RPD, but it may be the best or the worst of an RDI.
# A run that equals a reference of 0 or less has an RPD of 0 only if its objective declares the RPD.
_RUNS = """
SELECT stored.* REPLACE ('{scale}' AS scale), coalesce(best_known, lowest) AS reference,
    if({indexed}, least(best_known, lowest, if(phase = 'compare', lowest_quoted, NULL)), NULL)
        AS best,
    if({indexed}, if(phase = 'compare', greatest(highest_compared, highest_quoted), highest_tuned),
        NULL) AS worst,
    if(value = reference AND stored.scale = 'rpd', 0, nullif({percent}, 'inf')) AS rpd,
    if(value = best, 0, {index}) AS rdi,
    {scale} AS relative
FROM {stored} AS stored LEFT JOIN {extremes} USING (instance_digest)
    LEFT JOIN quoted_extremes USING (instance_digest)
"""


def percent_sql(difference: str) -> str:
    """A difference of values in percent of the reference. Null unless that is above 0."""
    return f"if(reference > 0, 100 * ({difference}) / reference, NULL)"


def index_sql(value: str) -> str:
    """The RDI. A program may give the largest double as a penalty, which must not overflow."""
    shrunk = "{} / if(greatest(worst, -best) > 1e300, 1024, 1)".format
    return f"100 * ({shrunk(value)} - {shrunk('best')}) / ({shrunk('worst')} - {shrunk('best')})"


class Measure(NamedTuple):
    """A study's objective and the scale in use, as its current runs show them."""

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
        """Whether runs are compared by the RDI."""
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
        return _RUNS.format(
            scale=self.scale,
            indexed=self.indexed,
            percent=percent_sql("value - reference"),
            index=index_sql("value"),
            stored=stored,
            extremes=extremes,
        )
