"""The whole tracking store: it adds editing, deleting and `mlflow gc` to the reading."""

import shutil
import time
from collections.abc import Callable
from typing import Any

from mlflow.entities import RunInfo
from mlflow.store.tracking.dbmodels.models import SqlTag
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from mlflow.utils.file_utils import local_file_uri_to_path
from sqlalchemy import select
from sqlalchemy.dialects.sqlite import insert

from pipeline.tracking.database import TOMBSTONES
from pipeline.tracking.edits import COPY, Home, copy_for_editing
from pipeline.tracking.histories import HistoryStore


def _after_copying(name: str) -> Callable[..., Any]:
    """MLflow's own method of this name, applied to the run's copy in SQLite."""

    def edit(self: "ParquetStore", run_id: str, *arguments: Any, **options: Any) -> Any:
        self._prepare_edit(run_id)
        return getattr(SqlAlchemyStore, name)(self, run_id, *arguments, **options)

    return edit


class ParquetStore(HistoryStore):
    set_tag = _after_copying("set_tag")
    delete_tag = _after_copying("delete_tag")
    delete_run = _after_copying("delete_run")
    restore_run = _after_copying("restore_run")
    log_param = _after_copying("log_param")
    log_metric = _after_copying("log_metric")
    log_batch = _after_copying("log_batch")
    log_inputs = _after_copying("log_inputs")
    log_outputs = _after_copying("log_outputs")
    record_logged_model = _after_copying("record_logged_model")

    def update_run_info(
        self, run_id: str, run_status: int | None, end_time: int | None, run_name: str | None
    ) -> RunInfo:
        self._prepare_edit(run_id)
        super().update_run_info(run_id, run_status, end_time, run_name)
        return self.get_run(run_id).info

    def create_experiment(self, name: str, *arguments: Any, **options: Any) -> str:
        self.homes()  # a study's name is taken
        return str(super().create_experiment(name, *arguments, **options))

    def _get_deleted_runs(self, older_than: int = 0) -> list[str]:
        self._collecting = True
        deleted: list[str] = super()._get_deleted_runs(older_than)
        with self.ManagedSessionMaker() as session:
            copies = set(session.scalars(select(SqlTag.run_uuid).filter_by(key=COPY)))
        superseded = copies - self._locate(copies.intersection(deleted)).keys()
        return [run_id for run_id in deleted if run_id not in superseded]

    def _hard_delete_run(self, run_id: str) -> None:
        """Parquet is the record and keeps the run, so a tombstone hides it from MLflow."""
        for home, record in self._locate([run_id]).values():
            self._prepare_edit(run_id)
            self._bury(home, record.unedited_id or run_id)
        super()._hard_delete_run(run_id)

    def _hard_delete_experiment(self, experiment_id: str) -> None:
        home = self.homes().get(str(experiment_id))
        if home and home.lifecycle_stage == "deleted":
            self._bury(home, "")
            if home.artifacts == f"{self.artifact_root_uri}/{experiment_id}":
                shutil.rmtree(local_file_uri_to_path(home.artifacts), ignore_errors=True)
        super()._hard_delete_experiment(experiment_id)

    def _prepare_edit(self, run_id: str) -> None:
        kind = self._kind_in_sqlite(run_id)
        if kind != "own":
            home, record = self._require(run_id)
            if kind is None:
                with self.ManagedSessionMaker(read_only=False) as session:
                    copy_for_editing(session, home, record)

    def _bury(self, home: Home, run_id: str) -> None:
        row = {"study": home.study.name, "run_id": run_id, "removed_at": time.time()}
        with self.ManagedSessionMaker(read_only=False) as session:
            session.execute(insert(TOMBSTONES).values(row).on_conflict_do_nothing())
