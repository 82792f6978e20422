"""Edits of a stored run.

The first edit copies the run's name, parameters and tags into SQLite, where MLflow's own code edits
them. What then differs from that copy is laid over the stored run on each reading, so an edited
run still follows its study: its RPD moves, a retry replaces it, and once superseded it is gone.
A variant outlasts its runs, so once edited it keeps its id, whatever becomes of its solver.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mlflow.entities import Metric, Param, Run, RunData, RunInfo, RunInputs, RunOutputs, RunTag
from mlflow.store.tracking.dbmodels.models import SqlParam, SqlRun, SqlTag
from mlflow.utils.time import get_current_time_millis
from sqlalchemy import func, literal_column, select
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from pipeline.store.study import StoredStudy
from pipeline.tracking.records import RUN_NAME, USER, Record

#: The tag that marks a copy, and holds what it was when it was made. Nobody is shown it.
COPY = "shoplab.copy_of"


class EditedVariant(NamedTuple):
    name: str
    run_id: str
    deleted_time: int | None


class Home(NamedTuple):
    """A study as an experiment."""

    study: StoredStudy
    experiment_id: str
    lifecycle_stage: str
    artifacts: str
    removed: frozenset[str]  # the ids of runs that `mlflow gc` has removed
    edited_variants: Sequence[EditedVariant]


def edited_variants(session: Session, experiment_id: int) -> list[EditedVariant]:
    """In the order of their first edits."""
    name = func.json_extract(SqlTag.value, f'$.tags."{RUN_NAME}"')
    found: Any = (
        select(name, SqlRun.run_uuid, SqlRun.deleted_time)
        .join(SqlRun.tags)
        .where(SqlRun.experiment_id == experiment_id, SqlTag.key == COPY)
        .where(SqlTag.value.contains('"kind": "variant"'))
        .order_by(literal_column("runs.rowid"))
    )
    return [EditedVariant(*row) for row in session.execute(found)]


def with_edited_ids(
    summaries: Mapping[str, Record], edited: Sequence[EditedVariant]
) -> dict[str, Record]:
    """A deletion applies only to the runs that there were. Any other edit stays with the name."""
    found, ids = dict(summaries), {each.run_id for each in edited}
    for record in summaries.values():
        if record.tags["kind"] == "variant" and record.run_id not in ids:
            earlier = [
                each.run_id
                for each in edited
                if each.name == record.tags[RUN_NAME]
                and each.run_id not in found
                and (each.deleted_time is None or each.deleted_time >= record.start_time)
            ]
            if earlier:
                del found[record.run_id]
                found[earlier[-1]] = record._replace(run_id=earlier[-1], unedited_id=record.run_id)
    return found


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
    mark = {COPY: json.dumps(base | {"params": list(record.params)})}
    for table, pairs in (SqlParam, record.params), (SqlTag, record.tags | mark):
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
        # Release 0.1.0 did not note which parameters it had copied.
        copied = base.get("params", copy.data.params if record.unedited_id else ())
        params = {key: copy.data.params[key] for key in copy.data.params.keys() - copied} | params
        stage = copy.info.lifecycle_stage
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
    return {metric.key: metric for metric in by_step(metrics)}


def by_step(metrics: Iterable[Metric]) -> list[Metric]:
    return sorted(metrics, key=lambda metric: (metric.step, metric.timestamp, metric.value))
