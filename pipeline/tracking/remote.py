"""A study's experiment on another MLflow server.

A server names its runs itself, so each copy carries our id as a tag from the moment it is made. A
second tag, written last, says that the copy is complete, and of which state of the run.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from mlflow.entities import Experiment, Metric, Param, Run, RunTag, ViewType
from mlflow.exceptions import MlflowException

from pipeline.store.disk import short_hash
from pipeline.store.store import StoredStudy
from pipeline.tracking.experiment_tags import STUDY, changes, listed_tags, view_tags
from pipeline.tracking.patience import PatientClient, is_too_large
from pipeline.tracking.records import CURVE, Record
from pipeline.tracking.summaries import VARIANT_TAGS, manifest_of, measure_of
from pipeline.tracking.uploads import UPLOADED, Uploads
from pipeline.tracking.views import views_of
from solvers.errors import InputError

RUN_ID = "shoplab.run_id"
_FIXED = "shoplab.result"  # a hash of what cannot be changed in a copy
_STATE = "shoplab.state"  # a hash of everything
_RETIRED = "shoplab.superseded"
_MOVING_TAGS = (
    *("state", "objective", "scale", "score_scale", "checked", "error", "reference", "quoted"),
)
_METRICS_A_BATCH, _PARAMS_A_BATCH = 800, 100


class Copy(NamedTuple):
    run_id: str  # the server's
    fixed: str | None
    state: str | None  # None until it is complete
    deleted: bool
    retired: bool  # deleted by us, not by a person
    own_summary: bool  # known to be a variant or a trial of this study
    uploaded: str | None


class Remote:
    def __init__(
        self, client: PatientClient, name: str, study: StoredStudy, uploads: Uploads
    ) -> None:
        self._client, self._study, self._uploads = client, study, uploads
        self._experiment = _open(client, name)
        self.experiment_id: str = self._experiment.experiment_id
        #: The other studies that were copied into this experiment. `survey` finds them.
        self.neighbours: set[str] = set()
        #: By variant, what people have noted on its copy. A copy that replaces it takes that over.
        self._notes: dict[str | None, dict[str, str]] = {}

    def survey(self) -> dict[str, Copy]:
        """The copies by our id. Of two, as after a request that was sent twice, one is retired."""
        found: dict[str, list[Copy]] = {}
        variants = []
        for run in self._copied_runs():
            tags, deleted = run.data.tags, run.info.lifecycle_stage != "active"
            # Release 0.1.0 named no study on a copy, and each experiment after its study.
            own = tags.get(STUDY, self._experiment.name) == self._study.name
            marks = tags.get(_FIXED), tags.get(_STATE), deleted, _RETIRED in tags
            summary = own and tags.get("kind") != "run"
            copy = Copy(run.info.run_id, *marks, summary, tags.get(UPLOADED))
            found.setdefault(tags[RUN_ID], []).append(copy)
            if own and tags.get("kind") == "variant" and (copy.retired or not deleted):
                variants.append(run)
        variants.sort(key=lambda run: (run.info.lifecycle_stage == "active", run.info.start_time))
        self._notes = {run.data.params.get("variant"): _noted(run.data.tags) for run in variants}
        for copies in found.values():
            copies.sort(key=lambda copy: (copy.retired, copy.state is None, copy.run_id))
            for spare in copies[1:]:
                if spare.run_id != copies[0].run_id:  # a page may repeat a run of the one before
                    self.retire(spare)
        return {run_id: copies[0] for run_id, copies in found.items()}

    def describe(self) -> list[str]:
        """Sets the description and the views. Returns the tags that the server did not take."""
        manifest = manifest_of(self._study)
        views = views_of(measure_of(self._study), manifest, STUDY if self.neighbours else "")
        wanted = listed_tags(None if self.neighbours else manifest)
        wanted |= view_tags(views, self._experiment.creation_time or 0)
        present, refused = dict(self._experiment.tags), []
        for name, content in wanted.items():  # one at a time, each followed by its hash
            try:
                for key, value in changes(present, {name: content}).items():
                    self._client.set_experiment_tag(self.experiment_id, key, value)
                    present[key] = value
            except MlflowException as error:
                if not (is_too_large(error) or error.error_code == "INVALID_PARAMETER_VALUE"):
                    raise
                refused.append(name)
        return refused

    def bring_up_to_date(
        self, record: Record, copy: Copy | None
    ) -> Literal["added", "updated", ""]:
        if copy and copy.deleted and not copy.retired:
            return ""  # somebody wants it gone
        fixed, state = self._hashes(record)
        if copy and (copy.retired or copy.fixed != fixed):
            self.retire(copy)
            copy = None
        is_variant = record.tags["kind"] == "variant"
        if copy and copy.state == state:
            if is_variant and not self._uploads.is_complete(copy.uploaded):
                self._uploads.send(self._client.get_run(copy.run_id))
            return ""
        if copy is None:
            tags = self._notes.get(record.params["variant"], {}) if is_variant else {}
            tags = tags | record.tags | {RUN_ID: record.run_id, STUDY: self._study.name}
            run = self._client.create_run(
                self.experiment_id, record.start_time, tags | {_FIXED: fixed}
            )
        else:
            run = self._client.get_run(copy.run_id)
        self._fill(run, record, state)
        if is_variant:
            self._uploads.send(run)
        return "updated" if copy and copy.state else "added"

    def retire(self, copy: Copy) -> bool:
        if not copy.deleted:
            self._client.set_tag(copy.run_id, _RETIRED, "true")
            self._client.delete_run(copy.run_id)
        return not copy.deleted

    def _copied_runs(self) -> Iterator[Run]:
        """All that are not known to be another study's."""
        asked, token = ([self.experiment_id], f"tags.`{RUN_ID}` LIKE '%'", ViewType.ALL), None
        while True:
            page = self._client.search_runs(*asked, page_token=token)
            for run in page:
                if (study := run.data.tags.get(STUDY, self._study.name)) == self._study.name:
                    yield run
                else:
                    self.neighbours.add(study)
            if not (token := page.token):
                return

    def _hashes(self, record: Record) -> tuple[str, str]:
        """A metric can get a new value but cannot be taken back, and neither can a curve."""
        curve = record.metrics.get(CURVE)
        names = sorted(record.metrics.keys() - {"value"})  # a copy by release 0.1.0 only gains it
        fixed = [names, curve, None if record.is_summary else record.start_time]
        return short_hash(json.dumps(fixed).encode()), short_hash(json.dumps(record).encode())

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
            self._log(run_id, metrics[:_METRICS_A_BATCH], params[:_PARAMS_A_BATCH])
            del metrics[:_METRICS_A_BATCH], params[:_PARAMS_A_BATCH]
        if record.end_time is not None:  # a summary's start may have moved, and a copy's cannot
            end_time = run.info.start_time + record.end_time - record.start_time
            self._client.set_terminated(run_id, record.status, end_time)
        for key in _MOVING_TAGS if record.is_summary else ():
            if key in run.data.tags and key not in record.tags:
                self._client.delete_tag(run_id, key)
        moving = {key: record.tags[key] for key in _MOVING_TAGS if key in record.tags}
        moving |= {STUDY: self._study.name, _STATE: state}
        self._client.log_batch(run_id, tags=[RunTag(*pair) for pair in moving.items()])

    def _log(self, run_id: str, metrics: Sequence[Metric], params: Sequence[Param]) -> None:
        """In halves, for as long as the server finds them too large."""
        try:
            self._client.log_batch(run_id, metrics, params)
        except MlflowException as error:
            if not is_too_large(error) or max(len(metrics), len(params)) == 1:
                raise
            for half in slice(0, None, 2), slice(1, None, 2):
                self._log(run_id, metrics[half], params[half])


def _open(client: PatientClient, name: str) -> Experiment:
    experiment: Experiment | None = client.get_experiment_by_name(name)
    experiment = experiment or client.get_experiment(client.create_experiment(name))
    if STUDY in experiment.tags:
        raise InputError("that server is `shoplab ui`, and has a study of this name already.")
    if experiment.lifecycle_stage != "active":
        raise InputError(
            f"the server has a deleted experiment {name!r}. Restore it, remove it for good with "
            "`mlflow gc`, or name another with --experiment."
        )
    return experiment


def _noted(tags: dict[str, str]) -> dict[str, str]:
    """Those of a variant's tags that people have set."""
    return {
        key: value
        for key, value in tags.items()
        if key not in VARIANT_TAGS and not key.startswith(("shoplab.", "mlflow.run", "mlflow.user"))
    }
