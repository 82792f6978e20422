"""A run in MLflow for each variant and each trial, worked out from the current runs."""

import json
from contextlib import suppress
from hashlib import blake2b
from typing import Any

from pipeline.report.results import read_results
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy
from pipeline.store.trials import measured_scores
from pipeline.store.warn import warn_once
from pipeline.tracking.records import RUN_NAME, Point, Record, solver_params
from solvers.errors import InputError
from tuning.protocol import Trial

# Seeds are repeats within an instance, so each instance weighs the same in an ARPD.
_SUMMARIES = """
WITH by_instance AS (
    SELECT variant, trial, solver, code, params, budget, instance_digest, avg(rpd) AS rpd,
           count(*) AS runs, count(*) FILTER (status <> 'ok') AS failed,
           sum(cpu_seconds) FILTER (status = 'ok') AS seconds,
           min(started_at) AS started_at, max(finished_at) AS finished_at
    FROM runs GROUP BY ALL
)
SELECT variant, trial, solver, code, params, budget,
       round(avg(rpd), 10) AS arpd,  -- the last digits depend on the order of the sum
       count(rpd) AS instances, sum(runs)::BIGINT AS runs, sum(failed)::BIGINT AS failed,
       round(sum(seconds) / nullif(sum(runs - failed), 0), 10) AS mean_cpu_seconds,
       epoch_us(min(started_at)) // 1000 AS start_time,
       epoch_us(max(finished_at)) // 1000 AS end_time
FROM by_instance GROUP BY ALL
"""
_METRICS = ("arpd", "instances", "runs", "failed", "mean_cpu_seconds")


def manifest_of(study: StoredStudy) -> Manifest | None:
    with suppress(InputError):
        return study.manifest
    warn_once(f"the manifest of {study.name!r} cannot be read. Run the study again to restore it.")
    return None


def summarise(study: str, manifest: Manifest | None, snapshot: Snapshot) -> dict[str, Record]:
    trials = {
        (variant.name, trial.number): (rank, trial)
        for variant in (manifest.variants if manifest else [])
        if variant.tuning and variant.tuning.tuned
        for rank, trial in enumerate(sorted(variant.tuning.tuned.trials, key=_merit), 1)
    }
    rows = snapshot.remember(_SUMMARIES).to_pylist()
    if manifest:  # variants are compared as in the report: on the instances that all have finished
        results = read_results(snapshot, manifest)
        arpds = dict(zip(results.names, results.arpd.tolist(), strict=True))
        for row in rows:
            if row["trial"] is None:
                row["own_reference"] = row["variant"] in arpds and results.own_reference.any()
                row["arpd"] = arpds.get(row["variant"])
                row["instances"] = len(results.instances) if row["variant"] in arpds else 0
    measured = measured_scores(snapshot) if trials else {}
    for row in rows:
        row["measured"] = measured.get((row["variant"], row["trial"]))
    records = (
        _record(study, row, manifest, *trials.get((row["variant"], row["trial"]), (None, None)))
        for row in rows
    )
    return {record.run_id: record for record in records}


def _merit(trial: Trial) -> tuple[bool, bool, int, float]:
    """The lowest score of a race is mostly a lucky trial's, so those that lasted come first."""
    return trial.state != "best", trial.score is None, -trial.runs, trial.score or 0


def _record(
    study: str,
    row: dict[str, Any],
    manifest: Manifest | None,
    rank: int | None,
    trial: Trial | None,
) -> Record:
    named = [study, *(row[key] for key in ("variant", "trial", "code", "params", "budget"))]
    numbers = {name: row[name] for name in _METRICS}
    tags = {"budget": row["budget"]}
    if row["trial"] is None:
        tags |= {RUN_NAME: row["variant"], "kind": "variant", "phase": "compare"}
        if row.get("own_reference"):
            tags["reference"] = "its own runs"
        complete = not manifest or row["runs"] >= len(manifest.instances) * len(manifest.seeds)
    else:
        name = f"{row['variant']} trial {row['trial']}"
        tags |= {RUN_NAME: name, "kind": "trial", "phase": "tune", "trial": str(row["trial"])}
        complete = not manifest or (trial is not None and trial.state != "running")
        if trial:
            tags["state"] = trial.state
            numbers |= {"estimated_score": trial.score, "score": trial.score, "rank": rank}
            if trial.state != "failed" and (measured := row["measured"]):
                numbers |= {"measured_score": measured.score, "paired_runs": measured.paired_runs}
    running = not complete and manifest is not None and manifest.state == "running"
    ended = "FAILED" if row["failed"] == row["runs"] else "FINISHED" if complete else "KILLED"
    return Record(
        run_id=blake2b(json.dumps(named).encode(), digest_size=16).hexdigest(),
        status="RUNNING" if running else ended,
        start_time=row["start_time"],
        end_time=None if running else row["end_time"],
        params=solver_params(row["params"]) | {key: row[key] for key in ("variant", "solver")},
        tags=tags,
        metrics={
            name: [Point(float(value), row["end_time"], 0)]
            for name, value in numbers.items()
            if value is not None
        },
    )
