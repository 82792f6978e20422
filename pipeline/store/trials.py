"""What the runs of each tuning trial measure, as against what its tuner estimated."""

from typing import NamedTuple

from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot

# Trial 0 is the defaults. The costs are those of tuning/costs.py.
_MEASURED = """
WITH costs AS (
    SELECT variant, trial, instance_digest, seed,
        ln(if(value > 0, value, 0.5 / 10 ** decimals)) AS logarithm,
        value - min(value) OVER alike AS above,
        coalesce(above / nullif(max(value) OVER alike - min(value) OVER alike, 0), 0) AS share
    FROM stored WHERE phase = 'tune' AND status = 'ok'
    WINDOW alike AS (PARTITION BY variant, instance_digest)
)
SELECT variant, own.trial, count(*) AS paired_runs,
    round(100 * (exp(avg(own.logarithm - defaults.logarithm)) - 1), 10) + 0 AS rpd,
    round(100 * avg(own.share - defaults.share), 10) + 0 AS rdi
FROM costs AS own JOIN costs AS defaults USING (variant, instance_digest, seed)
WHERE defaults.trial = 0 GROUP BY variant, own.trial
"""


class Measured(NamedTuple):
    #: Above (+) or below (-) the defaults over the paired runs, on the scale of its tuning.
    score: float
    #: The trial's runs for which the defaults have one with the same instance and seed.
    paired_runs: int


def measured_scores(snapshot: Snapshot, manifest: Manifest) -> dict[tuple[str, int], Measured]:
    """By variant and trial, for those that have a paired run."""
    scales = {name: tuned.scale for name, tuned in manifest.tunings.items()}
    return {
        (row["variant"], row["trial"]): Measured(row[scales[row["variant"]]], row["paired_runs"])
        for row in snapshot.remember(_MEASURED).to_pylist()
        if row["variant"] in scales
    }
