"""The runs as they stood at a share of their budget."""

import json

import pyarrow as pa

from pipeline.store.manifest import Manifest
from pipeline.store.measure import EXTREMES
from pipeline.store.snapshot import Snapshot
from solvers.caveats import Caveat
from solvers.errors import InputError

#: The status of a successful run that had no result by then, or of which that is not known.
NO_RESULT = "no result"
_LIMITS = ("seconds", "ms_per_operation", "iterations", "evaluations")

# A run without `curve_sixtieths` has a thinned curve, and that does not count iterations.
_STORED_AT = """
WITH limited AS (
    SELECT stored.*, {k} / 60 * least(most_seconds, most_ms_per_operation * operations / 1000)
            AS seconds_then,
        floor({k} * most_iterations / 60) AS iterations_then,
        floor({k} * most_evaluations / 60) AS evaluations_then
    FROM stored JOIN limits USING (budget) LEFT JOIN operations USING (instance_digest)
), counted AS (
    SELECT *, (seconds_then IS NULL OR cpu_seconds <= seconds_then)
            AND (iterations_then IS NULL OR iterations <= iterations_then)
            AND (evaluations_then IS NULL OR evaluations <= evaluations_then) OR {k} = 60 AS ended,
        CASE WHEN ended THEN value
            WHEN curve_sixtieths IS NOT NULL
                THEN curve_value[len(list_filter(curve_sixtieths, lambda each: each <= {k}))]
            WHEN iterations_then IS NULL AND (evaluations_then IS NULL OR evaluations IS NOT NULL)
                THEN curve_value[least(
                    len(list_filter(curve_seconds,
                        lambda each: each <= coalesce(seconds_then, each))),
                    len(list_filter(curve_evaluations,
                        lambda each: each <= coalesce(evaluations_then, each))))]
        END AS reached,
        status = 'ok' AND reached IS NULL AS lacking,
        (seconds_then IS NULL)::INT + (iterations_then IS NULL)::INT
            + (evaluations_then IS NULL)::INT = 2 AS one_limit
    FROM limited
)
SELECT * REPLACE (
    if(lacking, '{no_result}', status) AS status,
    reached AS value,
    CASE WHEN reached = value THEN makespan
        WHEN curve_makespan IS NOT NULL THEN reached::BIGINT END AS makespan,
    CASE WHEN reached = value THEN checked
        WHEN NOT lacking THEN checked AND NOT coalesce(contains(caveats, '"{claimed}"'), false)
    END AS checked,
    CASE WHEN ended THEN cpu_seconds WHEN one_limit THEN seconds_then END AS cpu_seconds,
    CASE WHEN ended THEN iterations WHEN one_limit AND iterations IS NOT NULL
        THEN iterations_then::BIGINT END AS iterations,
    CASE WHEN ended THEN evaluations WHEN one_limit AND evaluations IS NOT NULL
        THEN evaluations_then::BIGINT END AS evaluations,
    if(ended, cut, NULL) AS cut, if(ended, reported_seconds, NULL) AS reported_seconds),
    {k} / 60 AS checkpoint,
    if(status = 'ok', coalesce(ended OR curve_sixtieths IS NOT NULL OR reached = value, false),
        NULL) AS exact
FROM counted
"""
# The reference stays that of the whole study, so that checkpoints can be set against each other.
_EXTREMES_AT = f"""
SELECT whole.* REPLACE (early.highest_compared AS highest_compared,
    early.highest_tuned AS highest_tuned)
FROM extremes AS whole JOIN ({EXTREMES.replace("FROM stored", "FROM stored_at")}) AS early
    USING (instance_digest)
"""


def view_at(snapshot: Snapshot, manifest: Manifest, sixtieths: int) -> str:
    """The name of a view like `runs`, with `checkpoint` and `exact`. The next call replaces it."""
    for variant in (each for each in manifest.variants if not each.budget):
        raise InputError(f"{variant.name} has no budget, so there is no share of one to stop at.")
    connection = snapshot.connection
    connection.register("limits", _limits(snapshot))
    connection.register("operations", operations_table(manifest))
    at = _STORED_AT.format(k=sixtieths, no_result=NO_RESULT, claimed=Caveat.CLAIMED_CURVE)
    connection.execute(f"CREATE OR REPLACE VIEW stored_at AS {at}")
    indexed = snapshot.measure(manifest).indexed
    extremes = f"({_EXTREMES_AT})" if indexed else "extremes"
    runs = snapshot.measure(manifest).runs_sql("stored_at", extremes)
    connection.execute(f"CREATE OR REPLACE VIEW runs_at AS {runs}")
    return "runs_at"


def _limits(snapshot: Snapshot) -> pa.Table:
    budgets = snapshot.remember("SELECT DISTINCT budget FROM stored")["budget"]
    parsed = [json.loads(each) for each in budgets.to_pylist()]
    columns = {
        f"most_{key}": pa.array(
            [each.get(key) and float(each[key]) for each in parsed], pa.float64()
        )
        for key in _LIMITS
    }
    return pa.table({"budget": budgets, **columns})


def operations_table(manifest: Manifest) -> pa.Table:
    """Each instance's number of operations, if a budget depends on it."""
    sizes: dict[str, int] = {}
    if any("ms_per_operation" in each.budget for each in manifest.variants):
        tuned_on = (each for entry in manifest.tuning_entries.values() for each in entry.instances)
        instances = [*manifest.instances, *tuned_on]
        sizes = {each.digest: each.operations for each in instances if each.operations}
    digests, operations = pa.array(sizes, pa.string()), pa.array(sizes.values(), pa.int64())
    return pa.table({"instance_digest": digests, "operations": operations})
