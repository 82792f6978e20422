"""A run in MLflow for each variant and each trial, worked out from the current runs."""

import json
from contextlib import suppress
from typing import Any

from pipeline.report.results import read_results
from pipeline.store.manifest import Manifest
from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy
from pipeline.store.trials import measured_scores
from pipeline.store.warn import warn_once
from pipeline.tracking.charts import color_tag
from pipeline.tracking.quoted import quoted_records
from pipeline.tracking.records import RUN_NAME, Point, Record, solver_params, summary_id
from solvers.errors import InputError
from tuning.protocol import YARDSTICKS, Trial

# Seeds are repeats within an instance, so each instance weighs the same in an average. Shortened
# runs are only counted. A variant's parameters differ between instances if it was tuned by class.
_SUMMARIES = """
WITH by_instance AS (
    SELECT variant, trial, solver, code, instance_digest, min(params) AS params,
           arg_max(budget, budget_share) AS budget, max(budget_share) AS share,
           avg(relative) FILTER (budget_share = 1) AS relative, bool_and(checked) AS checked,
           count(*) FILTER (budget_share = 1) AS runs,
           nullif(count(*) FILTER (budget_share < 1), 0) AS short_runs,
           count(*) FILTER (status <> 'ok' AND budget_share = 1) AS failed,
           sum(cpu_seconds) FILTER (status = 'ok' AND budget_share = 1) AS seconds,
           min(started_at) AS started_at, max(finished_at) AS finished_at
    FROM runs WHERE phase <> 'ablation' GROUP BY ALL
)
SELECT variant, trial, solver, code, min(params) AS params, arg_max(budget, share) AS budget,
       sum(short_runs)::BIGINT AS short_runs,
       round(avg(relative), 10) AS average,  -- the last digits depend on the order of the sum
       bool_and(checked) AS checked,
       count(relative) AS instances, sum(runs)::BIGINT AS runs, sum(failed)::BIGINT AS failed,
       round(sum(seconds) / nullif(sum(runs - failed), 0), 10) AS mean_cpu_seconds,
       epoch_us(min(started_at)) // 1000 AS start_time,
       epoch_us(max(finished_at)) // 1000 AS end_time
FROM by_instance GROUP BY ALL
"""
# The commonest cause of failure, and of several the first in the alphabet.
_CAUSES = """
SELECT variant, trial, first(cause ORDER BY runs DESC, cause) AS cause FROM (
    SELECT variant, trial, left(split_part(error, chr(10), 1), 1000) AS cause, count(*) AS runs
    FROM stored WHERE status <> 'ok' AND phase <> 'ablation' GROUP BY ALL
) GROUP BY ALL
"""
#: Every tag that a variant may have from us, but for its name and its colour.
VARIANT_TAGS = (
    *("kind", "phase", "budget", "objective", "scale", "checked", "baseline", "reference"),
    *("error", "quoted"),
)
_METRICS = ("instances", "runs", "short_runs", "failed", "mean_cpu_seconds")


def manifest_of(study: StoredStudy) -> Manifest | None:
    with suppress(InputError):
        return study.manifest
    warn_once(f"the manifest of {study.name!r} cannot be read. Run the study again to restore it.")
    return None


def measure_of(study: StoredStudy) -> Measure:
    manifest = manifest_of(study)
    return study.read(lambda snapshot: snapshot.measure(manifest))


def summarise(study: str, manifest: Manifest | None, snapshot: Snapshot) -> dict[str, Record]:
    tunings = manifest.tunings if manifest else {}
    trials = {
        (name, trial.number): (rank, trial)
        for name, tuned in tunings.items()
        for rank, trial in enumerate(tuned.ranking(), 1)
    }
    rows = snapshot.remember(_SUMMARIES).to_pylist()
    quoted: list[Record] = []
    if manifest:  # variants are compared as in the report: on the instances that all have finished
        results = read_results(snapshot, manifest)
        quoted += quoted_records(study, results)
        averages = dict(zip(results.names, results.average.tolist(), strict=True))
        by_class = {v.name: v.params for v in manifest.variants if v.class_params}
        for row in rows:
            if row["trial"] is None:
                if row["variant"] in by_class:
                    row["params"] = json.dumps(by_class[row["variant"]], sort_keys=True)
                row["own_reference"] = row["variant"] in averages and results.own_reference.any()
                row["average"] = averages.get(row["variant"])
                row["instances"] = len(results.instances) if row["variant"] in averages else 0
    measured = measured_scores(snapshot, manifest) if manifest and trials else {}
    measure = snapshot.measure(manifest)
    scales = {name: tuned.scale for name, tuned in tunings.items()}
    entries = manifest.tuning_entries if manifest else {}
    entries |= {v.name: v.tuning for v in manifest.variants if v.tuning} if manifest else {}
    baselines = {name: entry.baseline for name, entry in entries.items()}
    failures = snapshot.remember(_CAUSES).to_pylist() if any(row["failed"] for row in rows) else []
    causes = {(each["variant"], each["trial"]): each["cause"] for each in failures}
    for row in rows:
        row["error"] = causes.get((row["variant"], row["trial"]))
        row["baseline"] = baselines.get(row["variant"])
        row["measured"] = measured.get((row["variant"], row["trial"]))
        row["measure"], row["score_scale"] = measure, scales.get(row["variant"])
    records = (
        _record(study, row, manifest, *trials.get((row["variant"], row["trial"]), (None, None)))
        for row in rows
    )
    return {record.run_id: record for record in (*records, *quoted)}


def _record(
    study: str,
    row: dict[str, Any],
    manifest: Manifest | None,
    rank: int | None,
    trial: Trial | None,
) -> Record:
    named = [study, *(row[key] for key in ("variant", "trial", "code", "params", "budget"))]
    measure: Measure = row["measure"]
    numbers = {measure.mean_name.lower(): row["average"]} | {name: row[name] for name in _METRICS}
    tags = {"budget": row["budget"], "objective": measure.objective, "scale": measure.scale}
    if row["checked"] is not None:
        tags["checked"] = json.dumps(row["checked"])
    tags |= {name: row[name] for name in ("baseline", "error") if row[name]}
    if row["trial"] is None:
        tags |= {RUN_NAME: row["variant"], "kind": "variant", "phase": "compare"}
        names = [variant.name for variant in manifest.variants] if manifest else []
        tags |= color_tag(names.index(row["variant"])) if row["variant"] in names else {}
        if row.get("own_reference"):
            tags["reference"] = "its own runs"
        complete = not manifest or row["runs"] >= len(manifest.instances) * len(manifest.seeds)
    else:
        name = f"{row['variant']} trial {row['trial']}"
        tags |= {RUN_NAME: name, "kind": "trial", "phase": "tune", "trial": str(row["trial"])}
        complete = not manifest or (trial is not None and trial.state != "running")
        if trial:
            tags |= {"state": trial.state, "score_scale": row["score_scale"]}
            tags["score_against"] = YARDSTICKS[row["baseline"]]
            numbers |= {"estimated_score": trial.score, "score": trial.score, "rank": rank}
            if trial.state != "failed" and (measured := row["measured"]):
                numbers |= {"measured_score": measured.score, "paired_runs": measured.paired_runs}
    running = not complete and manifest is not None and manifest.state == "running"
    ended = "FAILED" if row["failed"] == row["runs"] > 0 else "FINISHED" if complete else "KILLED"
    # The UI always shows a duration. From first run to last, it would say nothing of the solver.
    duration = round(1000 * (row["mean_cpu_seconds"] or 0))
    return Record(
        run_id=summary_id(*named),
        status="RUNNING" if running else ended,
        start_time=row["start_time"],
        end_time=None if running else row["start_time"] + duration,
        params=solver_params(row["params"]) | {key: row[key] for key in ("variant", "solver")},
        tags=tags,
        metrics={
            name: [Point(float(value), row["end_time"], 0)]
            for name, value in numbers.items()
            if value is not None
        },
    )
