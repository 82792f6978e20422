"""Gives each study of the store an experiment in MLflow's SQLite file, when it is first seen."""

from collections.abc import Collection, Mapping
from hashlib import sha256
from typing import Any

from mlflow.store.tracking.dbmodels.models import (
    SqlExperiment,
    SqlExperimentTag,
    SqlLoggedModel,
    SqlRun,
    SqlTag,
    SqlTraceInfo,
)
from mlflow.utils.time import get_current_time_millis
from sqlalchemy import delete, select
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from pipeline.store.store import Store, StoredStudy
from pipeline.tracking.database import TOMBSTONES
from pipeline.tracking.edits import COPY
from pipeline.tracking.experiment_tags import STUDY, changes
from pipeline.tracking.summaries import manifest_of


def stable_id(study: str) -> int:
    """So that links outlive the SQLite file. Twelve digits stay clear of MLflow's own ids."""
    return 10**11 + int.from_bytes(sha256(study.encode()).digest()[:8]) % (8 * 10**11)


def discover(session: Session, store: Store, artifacts: str) -> dict[str, StoredStudy]:
    """The studies by experiment id."""
    tags = session.scalars(select(SqlExperimentTag).filter_by(key=STUDY))
    known: dict[Any, Any] = {tag.value: tag.experiment_id for tag in tags}
    found = {}
    for study in store.studies():
        if study.name not in known:
            if _is_collected(session, study):
                continue
            known[study.name] = _add(session, study, artifacts, set(known.values()))
        found[str(known[study.name])] = study
    return found


def refresh_tags(session: Session, experiment_id: str, wanted: Mapping[str, str]) -> None:
    number = int(experiment_id)
    tags: Any = select(SqlExperimentTag.key, SqlExperimentTag.value).filter_by(experiment_id=number)
    present = {tag.key: tag.value for tag in session.execute(tags)}
    for key, value in changes(present, wanted).items():
        row = insert(SqlExperimentTag).values(experiment_id=number, key=key, value=value)
        session.execute(row.on_conflict_do_update(["key", "experiment_id"], set_={"value": value}))


def left_behind(session: Session, present: Collection[str]) -> set[str]:
    """The experiments whose study has left the store, and in which users have logged nothing.

    They stay in SQLite, so a study that comes back still has its notes.
    """
    number: Any = SqlExperimentTag.experiment_id
    own_run: Any = ~SqlRun.tags.any(SqlTag.key == COPY)
    empty = select(number).where(
        SqlExperimentTag.key == STUDY,
        number.not_in(map(int, present)),
        ~select(SqlRun).where(SqlRun.experiment_id == number, own_run).exists(),
        ~select(SqlLoggedModel).where(SqlLoggedModel.experiment_id == number).exists(),
        ~select(SqlTraceInfo).where(SqlTraceInfo.experiment_id == number).exists(),
    )
    return set(map(str, session.scalars(empty)))


def bring_back(session: Session, study: str) -> None:
    """Undoes `mlflow gc` of the study's whole experiment."""
    ours = TOMBSTONES.c.study == study
    if session.scalar(select(TOMBSTONES.c.removed_at).where(ours).filter_by(run_id="")):
        session.execute(delete(TOMBSTONES).where(ours))


def _is_collected(session: Session, study: StoredStudy) -> bool:
    """After `mlflow gc`, until the study is run again."""
    ours = select(TOMBSTONES.c.removed_at).filter_by(study=study.name, run_id="")
    if (removed_at := session.scalar(ours)) is None:
        return False
    manifest = manifest_of(study)
    if manifest is None or manifest.started_at <= removed_at:
        return True
    bring_back(session, study.name)
    return False


def _add(session: Session, study: StoredStudy, artifacts: str, taken: set[int]) -> int:
    """An experiment that a user has made under the study's name becomes the study's."""
    number, name, manifest = stable_id(study.name), study.name, manifest_of(study)
    namesake = session.scalar(select(SqlExperiment.experiment_id).filter_by(name=name))
    if namesake is not None and namesake not in taken and not session.get(SqlExperiment, number):
        number = namesake
    elif namesake is not None:
        name = f"{name} ({number})"
    created = int(1000 * manifest.started_at) if manifest else get_current_time_millis()
    experiment = insert(SqlExperiment).values(
        experiment_id=number,
        name=name,
        artifact_location=f"{artifacts}/{number}",
        lifecycle_stage="active",
        creation_time=created,
        last_update_time=created,
    )
    session.execute(experiment.on_conflict_do_nothing())  # another process may be doing the same
    tag = insert(SqlExperimentTag).values(experiment_id=number, key=STUDY, value=study.name)
    session.execute(tag.on_conflict_do_nothing())
    return number
