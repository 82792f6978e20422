"""Edits of a stored run.

The first edit copies the run's name, parameters and tags into SQLite, where MLflow's own code edits
them. What then differs from that copy is laid over the stored run on each reading, so an edited
run still follows its study: its RPD moves, a retry replaces it, and once superseded it is gone.
"""

import json
from collections.abc import Iterable
from typing import NamedTuple

from mlflow.entities import Metric, Param, Run, RunData, RunInfo, RunInputs, RunOutputs, RunTag
from mlflow.store.tracking.dbmodels.models import SqlParam, SqlRun, SqlTag
from mlflow.utils.time import get_current_time_millis
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from pipeline.store.study import StoredStudy
from pipeline.tracking.records import RUN_NAME, USER, Record

#: The tag that marks a copy, and holds what it was when it was made. Nobody is shown it.
COPY = "shoplab.copy_of"


class Home(NamedTuple):
    """A study as an experiment."""

    study: StoredStudy
    experiment_id: str
    lifecycle_stage: str
    artifacts: str
    removed: frozenset[str]  # the ids of runs that `mlflow gc` has removed


def copy_for_editing(session: Session, home: Home, record: Record) -> None:
    """In the session's one transaction, so the copy is whole or absent. The first of two wins."""
    run_id = record.run_id
    run = insert(SqlRun).values(
        run_uuid=run_id,
        name=record.tags[RUN_NAME],
        experiment_id=int(home.experiment_id),
        user_id=USER,
        status=record.status,
        start_time=record.start_time,
        end_time=record.end_time,
        lifecycle_stage=home.lifecycle_stage,
        deleted_time=None if home.lifecycle_stage == "active" else get_current_time_millis(),
        artifact_uri=_own_artifacts(home, record),
        source_type="UNKNOWN",
    )
    if session.scalar(run.on_conflict_do_nothing().returning(SqlRun.run_uuid)) is None:
        return
    base = {"status": record.status, "end_time": record.end_time, "tags": record.tags}
    for table, pairs in (SqlParam, record.params), (SqlTag, record.tags | {COPY: json.dumps(base)}):
        rows = [{"run_uuid": run_id, "key": key, "value": value} for key, value in pairs.items()]
        session.execute(insert(table), rows)


def as_run(home: Home, record: Record, copy: Run | None = None) -> Run:
    status, end_time, stage = record.status, record.end_time, home.lifecycle_stage
    params, tags = record.params, record.tags
    metrics = {key: Metric(key, *points[-1]) for key, points in record.metrics.items()}
    if copy:
        base = json.loads(copy.data.tags[COPY])
        if copy.info.status != base["status"]:
            status = copy.info.status
        if copy.info.end_time != base["end_time"]:
            end_time = copy.info.end_time
        stage, params = copy.info.lifecycle_stage, copy.data.params | params
        tags = _edited_tags(tags, base["tags"], copy.data.tags)
        metrics = _latest([*metrics.values(), *copy.data._metric_objs])
    # `mlflow gc` empties a deleted run's artifact folder, which must not be the study's.
    documented = record.is_summary and stage == "active"
    info = RunInfo(
        run_id=record.run_id,
        run_name=tags.get(RUN_NAME, record.tags[RUN_NAME]),
        experiment_id=home.experiment_id,
        user_id=USER,
        status=status,
        start_time=record.start_time,
        end_time=end_time,
        lifecycle_stage=stage,
        artifact_uri=home.study.documents.as_uri() if documented else _own_artifacts(home, record),
    )
    data = RunData(
        list(metrics.values()),
        [Param(*pair) for pair in params.items()],
        [RunTag(*pair) for pair in tags.items()],
    )
    if copy:
        return Run(info, data, copy.inputs, copy.outputs)
    return Run(info, data, RunInputs(dataset_inputs=[]), RunOutputs([]))


def _own_artifacts(home: Home, record: Record) -> str:
    return f"{home.artifacts}/{record.run_id}/artifacts"


def _edited_tags(now: dict[str, str], base: dict[str, str], copy: dict[str, str]) -> dict[str, str]:
    kept = {key: value for key, value in now.items() if key in copy or key not in base}
    return kept | {
        key: value for key, value in copy.items() if key != COPY and base.get(key) != value
    }


def _latest(metrics: Iterable[Metric]) -> dict[str, Metric]:
    ordered = sorted(metrics, key=lambda metric: (metric.step, metric.timestamp, metric.value))
    return {metric.key: metric for metric in ordered}
