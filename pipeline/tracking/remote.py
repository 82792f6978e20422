"""A study's experiment on another MLflow server.

A server names its runs itself, so each copy carries our id as a tag from the moment it is made. A
second tag, written last, says that the copy is complete, and of which state of the run.
"""

import json
from typing import Literal, NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, Run, RunTag, ViewType

from pipeline.store.disk import short_hash
from pipeline.store.store import StoredStudy
from pipeline.tracking import views
from pipeline.tracking.experiments import STUDY
from pipeline.tracking.records import CURVE, Record
from pipeline.tracking.summaries import measure_of
from solvers.errors import InputError

RUN_ID = "shoplab.run_id"
_FIXED = "shoplab.result"  # a hash of what cannot be changed in a copy
_STATE = "shoplab.state"  # a hash of everything
_RETIRED = "shoplab.superseded"
_MOVING_TAGS = ("state", "objective", "scale", "score_scale", "checked")
_METRICS_A_BATCH, _PARAMS_A_BATCH = 800, 100


class Copy(NamedTuple):
    run_id: str  # the server's
    fixed: str | None
    state: str | None  # None until it is complete
    deleted: bool
    retired: bool  # deleted by us, not by a person
    is_summary: bool


class Remote:
    def __init__(self, uri: str, study: StoredStudy) -> None:
        self._client, self._documents = MlflowClient(uri), study.documents
        files = sorted(path for path in study.documents.rglob("*") if path.is_file())
        self._documents_state = [short_hash(path.read_bytes()) for path in files]
        measure = measure_of(study)
        experiment = self._client.get_experiment_by_name(study.name)
        if experiment is None:
            self._experiment = self._client.create_experiment(
                study.name, tags=views.experiment_tags(measure)
            )
        elif STUDY in experiment.tags:
            raise InputError("that server is `shoplab ui`, and has a study of this name already.")
        elif experiment.lifecycle_stage != "active":
            raise InputError(
                f"the server has a deleted experiment {study.name!r}. Restore it, or remove it "
                "for good with `mlflow gc`."
            )
        else:
            self._experiment = experiment.experiment_id
            for key, state in views.views_of(measure).items():
                if (tag := experiment.tags.get(key, "")) != (new := views.refreshed(tag, state)):
                    self._client.set_experiment_tag(self._experiment, key, new)

    def survey(self) -> dict[str, Copy]:
        """The copies by our id. Of two, as after a request that was sent twice, one is retired."""
        found: dict[str, list[Copy]] = {}
        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment], f"tags.`{RUN_ID}` LIKE '%'", ViewType.ALL, page_token=token
            )
            for run in page:
                tags, deleted = run.data.tags, run.info.lifecycle_stage != "active"
                marks = tags.get(_FIXED), tags.get(_STATE), deleted, _RETIRED in tags
                copy = Copy(run.info.run_id, *marks, is_summary=tags.get("kind") != "run")
                found.setdefault(tags[RUN_ID], []).append(copy)
            if not (token := page.token):
                break
        for copies in found.values():
            copies.sort(key=lambda copy: (copy.retired, copy.state is None, copy.run_id))
            for spare in copies[1:]:
                if spare.run_id != copies[0].run_id:  # a page may repeat a run of the one before
                    self.retire(spare)
        return {run_id: copies[0] for run_id, copies in found.items()}

    def bring_up_to_date(
        self, record: Record, copy: Copy | None
    ) -> Literal["added", "updated", ""]:
        if copy and copy.deleted and not copy.retired:
            return ""  # somebody wants it gone
        fixed, state = self._hashes(record)
        if copy and (copy.retired or copy.fixed != fixed):
            self.retire(copy)
            copy = None
        if copy and copy.state == state:
            return ""
        if copy is None:
            tags = record.tags | {RUN_ID: record.run_id, _FIXED: fixed}
            run = self._client.create_run(self._experiment, record.start_time, tags)
        else:
            run = self._client.get_run(copy.run_id)
        self._fill(run, record, state)
        return "updated" if copy and copy.state else "added"

    def retire(self, copy: Copy) -> bool:
        if not copy.deleted:
            self._client.set_tag(copy.run_id, _RETIRED, "true")
            self._client.delete_run(copy.run_id)
        return not copy.deleted

    def _hashes(self, record: Record) -> tuple[str, str]:
        """A metric can get a new value but cannot be taken back, and neither can a curve."""
        curve = record.metrics.get(CURVE)
        names = sorted(record.metrics.keys() - {"value"})  # a copy by release 0.1.0 only gains it
        fixed = [names, curve, None if record.is_summary else record.start_time]
        state = [record, self._documents_state if record.tags["kind"] == "variant" else None]
        return short_hash(json.dumps(fixed).encode()), short_hash(json.dumps(state).encode())

    def _fill(self, run: Run, record: Record, state: str) -> None:
        """Each step may be repeated: a server ignores a metric or parameter that it has already."""
        run_id, there = run.info.run_id, {each.key: each for each in run.data._metric_objs}
        params = [Param(*pair) for pair in record.params.items() if pair[0] not in run.data.params]
        metrics = []
        for key, points in record.metrics.items():
            if key not in there or key == CURVE:
                metrics += [Metric(key, *point) for point in points]
            elif there[key].value != points[-1].value:  # the later of two is the one shown
                metrics.append(Metric(key, points[-1].value, there[key].timestamp + 1, 0))
        while metrics or params:
            self._client.log_batch(run_id, metrics[:_METRICS_A_BATCH], params[:_PARAMS_A_BATCH])
            del metrics[:_METRICS_A_BATCH], params[:_PARAMS_A_BATCH]
        if record.tags["kind"] == "variant" and self._documents_state:
            self._client.log_artifacts(run_id, str(self._documents))
        if record.status != "RUNNING":
            self._client.set_terminated(run_id, record.status, record.end_time)
        moving = [RunTag(key, record.tags[key]) for key in _MOVING_TAGS if key in record.tags]
        self._client.log_batch(run_id, tags=[*moving, RunTag(_STATE, state)])
