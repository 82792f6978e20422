"""What the runs of each tuning trial measure, as against what its tuner estimated."""

from typing import NamedTuple

from pipeline.store.snapshot import Snapshot

# Trial 0 is the defaults. The costs are those of tuning/entrant.py.
_MEASURED = """
WITH costs AS (
    SELECT variant, trial, instance_digest, seed, ln(greatest(makespan, 0.5::DOUBLE)) AS cost
    FROM runs WHERE phase = 'tune' AND status = 'ok'
)
SELECT variant, own.trial, count(*) AS paired_runs,
       round(100 * (exp(avg(own.cost - defaults.cost)) - 1), 10) + 0 AS score
FROM costs AS own JOIN costs AS defaults USING (variant, instance_digest, seed)
WHERE defaults.trial = 0 GROUP BY variant, own.trial
"""


class Measured(NamedTuple):
    #: Percent above (+) or below (-) the defaults: the geometric mean over the paired runs.
    score: float
    #: The trial's runs for which the defaults have one with the same instance and seed.
    paired_runs: int


def measured_scores(snapshot: Snapshot) -> dict[tuple[str, int], Measured]:
    """By variant and trial, for those that have a paired run."""
    return {
        (row["variant"], row["trial"]): Measured(row["score"], row["paired_runs"])
        for row in snapshot.remember(_MEASURED).to_pylist()
    }
