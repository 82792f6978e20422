"""Gives each study of the store an experiment in MLflow's SQLite file, when it is first seen."""

from hashlib import sha256
from typing import Any

from mlflow.store.tracking.dbmodels.models import SqlExperiment, SqlExperimentTag
from mlflow.utils.time import get_current_time_millis
from sqlalchemy import delete, select
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from pipeline.store.measure import Measure
from pipeline.store.store import Store, StoredStudy
from pipeline.tracking.database import TOMBSTONES
from pipeline.tracking.summaries import manifest_of, measure_of
from pipeline.tracking.views import experiment_tags, refreshed, views_of

#: The tag that ties an experiment to its study, whatever it is renamed to.
STUDY = "shoplab.study"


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
            if _is_removed(session, study):
                continue
            known[study.name] = _add(session, study, artifacts, set(known.values()))
        found[str(known[study.name])] = study
    return found


def refresh_views(session: Session, experiment_id: str, study: StoredStudy) -> None:
    """The objective may have been edited, and only the runs settle the scale."""
    states = views_of(measure_of(study))
    tags: Any = select(SqlExperimentTag).filter_by(experiment_id=int(experiment_id))
    for tag in session.scalars(tags):
        if tag.key in states:
            tag.value = refreshed(tag.value, states[tag.key])  # written only if it differs


def _is_removed(session: Session, study: StoredStudy) -> bool:
    """After `mlflow gc`, until the study is run again."""
    ours = TOMBSTONES.c.study == study.name
    removed_at = session.scalar(select(TOMBSTONES.c.removed_at).where(ours).filter_by(run_id=""))
    if removed_at is None:
        return False
    manifest = manifest_of(study)
    if manifest is None or manifest.started_at <= removed_at:
        return True
    session.execute(delete(TOMBSTONES).where(ours))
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
    tags = experiment_tags(manifest.objective.measure() if manifest else Measure()) | {
        STUDY: study.name
    }
    if manifest and manifest.description:
        tags["mlflow.note.content"] = manifest.description[:5000]
    rows = [{"experiment_id": number, "key": key, "value": value} for key, value in tags.items()]
    session.execute(insert(SqlExperimentTag).values(rows).on_conflict_do_nothing())
    return number
