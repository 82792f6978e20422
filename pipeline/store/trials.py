"""Each tuning trial's score as its own stored runs measure it, rather than as its tuner estimated.

A score is no RPD, since it compares a trial with trial 0 and not with a best value. It is the
percentage by which the geometric mean of the values differs, or the mean difference of their RDIs.
"""

from typing import NamedTuple

from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from tuning.costs import PENALTY, PENALTY_COST, WIDEST_LOGARITHM

# This is tuning/costs.py in SQL, and the last two columns are named after the tuning's scales.
# Values are halved, so that their differences cannot overflow.
_MEASURED = f"""
WITH costs AS (
    SELECT variant, trial, instance_digest, seed,
        ln(if(value > 0, value, 0.5 / 10 ** decimals)) AS logarithm,
        if(value < {PENALTY}, value / 2, NULL) AS half,
        half - min(half) OVER alike AS above,
        above / nullif(max(half) OVER alike - min(half) OVER alike, 0) AS part,
        if(half IS NULL, {PENALTY_COST} / 100, coalesce(part, 0)) AS share
    FROM stored WHERE phase = 'tune' AND status = 'ok' AND budget_share = 1
    WINDOW alike AS (PARTITION BY variant, instance_digest)
)
SELECT variant, own.trial, count(*) AS paired_runs,
    least(avg(own.logarithm - yardstick.logarithm), {WIDEST_LOGARITHM}) AS difference,
    round(100 * (exp(difference) - 1), 10) + 0 AS rpd,
    round(100 * avg(own.share - yardstick.share), 10) + 0 AS rdi
FROM costs AS own JOIN costs AS yardstick USING (variant, instance_digest, seed)
WHERE yardstick.trial = 0 GROUP BY variant, own.trial
"""


class Measured(NamedTuple):
    #: Above (+) or below (-) trial 0 over the paired runs, on the scale of its tuning.
    score: float
    #: The trial's runs for which trial 0 has one with the same instance and seed.
    paired_runs: int


def measured_scores(snapshot: Snapshot, manifest: Manifest) -> dict[tuple[str, int], Measured]:
    """By variant and trial, for those that have a paired run."""
    scales = {name: tuned.scale for name, tuned in manifest.tunings.items()}
    return {
        (row["variant"], row["trial"]): Measured(row[scales[row["variant"]]], row["paired_runs"])
        for row in snapshot.remember(_MEASURED).to_pylist()
        if row["variant"] in scales
    }
