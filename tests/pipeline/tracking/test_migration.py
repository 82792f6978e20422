"""A `mlflow.db` that an earlier or a later MLflow has left."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic import command
from mlflow.entities import RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.db.utils import _get_alembic_config, _get_latest_schema_revision

from pipeline.tracking import migration
from pipeline.tracking.plugin import store_uri, tracking_store
from tests.pipeline.store.made_up import rows, run_id, write

NOTE = "mlflow.note.content"


def dump(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


@pytest.fixture
def database(store, tmp_path):
    """With a note and a deletion, in a store that this process has not opened yet."""
    write(store, rows(range(2)))
    tracking = tracking_store(store_uri(store.path))
    tracking.set_tag(run_id(0), RunTag(NOTE, "Keep me"))
    tracking.delete_run(run_id(1))
    return shutil.copytree(store.path, tmp_path / "50% störe") / "mlflow" / "mlflow.db"


def go_back(database, revisions):
    command.downgrade(_get_alembic_config(f"sqlite:///{database}"), f"-{revisions}")
    return dump(database)


def opened(database):
    return tracking_store(store_uri(database.parents[1]))


@pytest.mark.parametrize("revisions", [1, 3])
def test_an_older_file_is_migrated_and_kept(database, revisions, caplog):
    before = go_back(database, revisions)
    assert _get_latest_schema_revision() not in "".join(before)
    for _ in range(2):
        tracking = opened(database)
    assert tracking.get_run(run_id(0)).data.tags[NOTE] == "Keep me"
    assert tracking.get_run(run_id(1)).info.lifecycle_stage == "deleted"
    (backup,) = database.parent.glob("*.backup")
    assert dump(backup) == before and backup.name in caplog.text


def test_a_migration_that_fails_changes_nothing(database, monkeypatch):
    def half_done(engine):
        with engine.begin() as connection:
            connection.exec_driver_sql("DROP TABLE tags")
        raise OSError("the disk is full")

    before = go_back(database, 1)
    monkeypatch.setattr(migration, "_upgrade_db", half_done)
    with pytest.raises(MlflowException, match="is unchanged: the disk is full"):
        opened(database)
    assert dump(database) == before and not list(database.parent.glob("*.draft"))


def test_a_later_file_is_refused_and_left_alone(database):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'future'")
    before = dump(database)
    with pytest.raises(MlflowException, match="A later one has opened it: upgrade shoplab"):
        opened(database)
    assert dump(database) == before
