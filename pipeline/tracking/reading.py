"""The reading half of the tracking store: MLflow's SQLite store, with the studies' runs added."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, Literal

import pyarrow as pa
from mlflow.entities import Experiment, LifecycleStage, Run, ViewType
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import RESOURCE_DOES_NOT_EXIST
from mlflow.store.tracking import SEARCH_MAX_RESULTS_THRESHOLD
from mlflow.store.tracking.dbmodels.models import SqlExperiment, SqlRun, SqlTag
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
from mlflow.utils.search_utils import SearchUtils
from sqlalchemy import select

from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from pipeline.tracking import database, experiments, notices
from pipeline.tracking.edits import COPY, Home, as_run, edited_variants
from pipeline.tracking.experiment_tags import STUDY, listed_tags, view_tags
from pipeline.tracking.query import Query
from pipeline.tracking.reader import StudyReader
from pipeline.tracking.records import Record
from pipeline.tracking.summaries import manifest_of, measure_of
from pipeline.tracking.views import views_of


class ReadingStore(SqlAlchemyStore):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._readers: dict[str, StudyReader] = {}
        #: Set once `mlflow gc` is at work. It need not visit runs that have nothing in SQLite.
        self._collecting = False
        uri = database.database_uri(store.path)
        self._get_or_create_engine(uri).dispose()  # it may be connected to a file since deleted
        super().__init__(uri, database.artifact_root(store.path))
        self.homes()

    def homes(self) -> dict[str, Home]:
        """The studies by experiment id, including any that has just started."""
        with self.ManagedSessionMaker(read_only=False) as session:
            database.follow_move(session, self.artifact_root_uri)
            studies = experiments.discover(session, self._store, self.artifact_root_uri)
            tombstones = session.execute(select(database.TOMBSTONES)).all()
            ours: Any = SqlExperiment.experiment_id.in_(map(int, studies))
            homes = {}
            for row in session.scalars(select(SqlExperiment).where(ours)):
                number = str(row.experiment_id)
                study = studies[number]
                removed = frozenset(each.run_id for each in tombstones if each.study == study.name)
                edited = edited_variants(session, row.experiment_id)
                homes[number] = Home(
                    study, number, row.lifecycle_stage, row.artifact_location, removed, edited
                )
            return homes

    def warm_up(self) -> None:
        """Verify the files, count the runs and summarise them, as the first page would else do."""
        for home in self.homes().values():
            self.page_notices(home.experiment_id)
            home.study.read(self._reader(home).summaries)

    def bring_back(self, study: str) -> None:
        with self.ManagedSessionMaker(read_only=False) as session:
            experiments.bring_back(session, study)

    def page_notices(self, experiment_id: str) -> dict[str, Any]:
        home = self.homes().get(experiment_id)
        if home is None:
            return notices.STUDY_GONE if STUDY in self.get_experiment(experiment_id).tags else {}
        manifest, reader = manifest_of(home.study), self._reader(home)
        lines = home.study.read(partial(reader.progress, manifest=manifest)) if manifest else []
        return notices.for_page(home, self._store.path, manifest, lines)

    def get_experiment(self, experiment_id: str) -> Experiment:
        """Only the runs settle the scale and the tuned parameters, so the views are made here."""
        if home := self.homes().get(str(experiment_id)):
            manifest, created = manifest_of(home.study), super().get_experiment(experiment_id)
            views = view_tags(views_of(measure_of(home.study), manifest), created.creation_time)
            with self.ManagedSessionMaker(read_only=False) as session:
                experiments.refresh_tags(session, home.experiment_id, listed_tags(manifest) | views)
        return super().get_experiment(experiment_id)

    def get_experiment_by_name(self, experiment_name: str) -> Experiment | None:
        self.homes()
        found = super().get_experiment_by_name(experiment_name)
        return found and self.get_experiment(found.experiment_id)

    def _search_experiments(self, *arguments: Any, **options: Any) -> Any:
        homes = self.homes()
        wanted = {number: listed_tags(manifest_of(home.study)) for number, home in homes.items()}
        with self.ManagedSessionMaker(read_only=False) as session:
            for number, tags in wanted.items():
                experiments.refresh_tags(session, number, tags)
            empty = experiments.left_behind(session, homes)
        found, token = super()._search_experiments(*arguments, **options)
        return [  # `mlflow gc` must still find a deleted one
            each
            for each in found
            if each.experiment_id not in empty or each.lifecycle_stage != "active"
        ], token

    def get_run(self, run_id: str) -> Run:
        kind = self._kind_in_sqlite(run_id)
        in_sqlite: Run | None = super().get_run(run_id) if kind else None
        if in_sqlite and kind == "own":
            return in_sqlite
        return as_run(*self._require(run_id), in_sqlite)

    def _search_runs(
        self,
        experiment_ids: Sequence[str],
        filter_string: str | None,
        run_view_type: int,
        max_results: int | None,
        order_by: Sequence[str] | None,
        page_token: str | None,
    ) -> tuple[list[Run], Any]:
        stock, asked = super()._search_runs, (filter_string, run_view_type, max_results, order_by)
        stock([], *asked, page_token)  # raises what MLflow raises for a wrong search
        chosen = {int(each) for each in experiment_ids}
        homes = [home for number, home in self.homes().items() if int(number) in chosen]
        own = " AND ".join(filter(None, [(filter_string or "").strip(), f"tags.`{COPY}` IS NULL"]))
        if not homes:  # a removed study may have left copies of edited runs behind
            return stock(experiment_ids, own, run_view_type, max_results, order_by, page_token)
        offset = SearchUtils.parse_start_offset_from_page_token(page_token)
        end = None if max_results is None else offset + max_results
        query, limit = Query(filter_string, order_by), None if end is None else end + 1
        enough = limit if limit and limit <= SEARCH_MAX_RESULTS_THRESHOLD else None
        others, _ = stock(experiment_ids, own, run_view_type, enough, order_by, None)
        stages = LifecycleStage.view_type_to_stages(run_view_type)
        stored = []
        for home in homes:
            table, runs = home.study.read(partial(self._candidates, home, query, stages, limit))
            stored.append(table)
            others += [run for run in runs if run.info.lifecycle_stage in stages]
        ranked = query.rank(stored, others, limit)
        page, runs_by_id = ranked[offset:end], {run.info.run_id: run for run in others}
        for home, table in zip(homes, stored, strict=True):
            found = self._find(home, set(page).intersection(table["f0"].to_pylist()))
            runs_by_id |= {run_id: as_run(home, record) for run_id, record in found.items()}
        token = SearchUtils.create_page_token(end) if len(ranked) == limit else None
        return [runs_by_id[run_id] for run_id in page if run_id in runs_by_id], token

    def _candidates(
        self, home: Home, query: Query, stages: list[str], limit: int | None, snapshot: Snapshot
    ) -> tuple[pa.Table, list[Run]]:
        """A study's best unedited runs, which DuckDB finds, and its summaries and edited runs."""
        marked = f"tags.`{COPY}` IS NOT NULL"
        listed, _ = super()._search_runs([home.experiment_id], marked, ViewType.ALL, None, [], None)
        copies, reader = {copy.info.run_id: copy for copy in listed}, self._reader(home)
        found = reader.find(snapshot, copies, home.edited_variants)
        if home.lifecycle_stage not in stages or (self._collecting and stages == ["deleted"]):
            limit = 0
        elif not query.only_runs:
            found |= reader.summaries(snapshot, home.edited_variants)
        runs = [
            as_run(home, record, copies.get(run_id))
            for run_id, record in found.items()
            if run_id not in home.removed
        ]
        return query.best_stored(snapshot, [*copies, *home.removed], home.artifacts, limit), runs

    def _kind_in_sqlite(self, run_id: str) -> Literal["own", "copy"] | None:
        with self.ManagedSessionMaker() as session:
            if session.get(SqlRun, run_id) is None:
                return None
            mark: Any = select(SqlTag.key).filter_by(run_uuid=run_id, key=COPY)
            return "copy" if session.scalar(mark) else "own"

    def _reader(self, home: Home) -> StudyReader:
        return self._readers.setdefault(home.study.name, StudyReader(home.study))

    def _find(self, home: Home, run_ids: set[str], curves: bool = False) -> dict[str, Record]:
        find = partial(self._reader(home).find, edited=home.edited_variants, curves=curves)
        return home.study.read(partial(find, run_ids=run_ids)) if run_ids else {}

    def _locate(
        self, run_ids: Collection[str], curves: bool = False
    ) -> dict[str, tuple[Home, Record]]:
        """Those of the ids that are current runs or summaries of a study."""
        found: dict[str, tuple[Home, Record]] = {}
        for home in self.homes().values():
            records = self._find(home, set(run_ids) - found.keys() - home.removed, curves)
            found |= {run_id: (home, record) for run_id, record in records.items()}
        return found

    def _require(self, run_id: str) -> tuple[Home, Record]:
        if found := self._locate([run_id]):
            return found[run_id]
        raise MlflowException(f"Run with id={run_id} not found", RESOURCE_DOES_NOT_EXIST)
