"""Brings MLflow's SQLite file up to the schema of the installed MLflow."""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from itertools import count
from pathlib import Path

import sqlalchemy
from alembic.script import ScriptDirectory
from mlflow.exceptions import MlflowException
from mlflow.store.db.utils import _get_alembic_config, _upgrade_db

from pipeline.store import disk, system_locks


def migrate(path: Path) -> Path | None:
    """Returns the backup, or None if the file was up to date."""
    if _revision(path) == _known_revisions()[0]:
        return None
    with _alone(path.with_name(".migration.lock")):
        if (revision := _revision(path)) == _known_revisions()[0]:
            return None  # another process has just done it
        if revision not in _known_revisions():
            raise MlflowException(
                f"{path} has the schema {revision}, which this MLflow does not know. A later one "
                "has opened it: upgrade shoplab, or put back the backup beside it, if there is one."
            )
        before, after = disk.draft_in(path.parent), disk.draft_in(path.parent)
        try:
            _copy(path, before)
            shutil.copyfile(before, after)
            _upgrade(after)  # MLflow's migrations are not transactional
            names = (f"{path.name}.{revision}{f'.{n}' if n else ''}.backup" for n in count())
            backup = next(each for each in map(path.with_name, names) if not each.exists())
            disk.place(before, backup)
            _copy(after, path)
        except Exception as error:
            raise MlflowException(
                f"{path} could not be brought up to this MLflow's schema, and is unchanged: "
                f"{error}. Moving it away loses no run of a study, only what was edited or logged "
                "through MLflow."
            ) from error
        finally:
            before.unlink(missing_ok=True)
            after.unlink(missing_ok=True)
    return backup


@contextmanager
def _alone(lock: Path) -> Iterator[None]:
    with lock.open("ab") as file:
        while True:
            try:
                system_locks.take(file.fileno())
                break
            except BlockingIOError:
                time.sleep(0.05)
        yield


@cache
def _known_revisions() -> list[str]:
    """The latest first."""
    scripts = ScriptDirectory.from_config(_get_alembic_config(""))
    return [each.revision for each in scripts.walk_revisions()]


def _revision(path: Path) -> str:
    with closing(sqlite3.connect(path, timeout=20)) as connection:
        return str(connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0])


def _copy(source: Path, target: Path) -> None:
    """In one transaction, and into the same file, which other processes may have open."""
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def _upgrade(path: Path) -> None:
    engine = sqlalchemy.create_engine(sqlalchemy.URL.create("sqlite", database=str(path)))
    try:
        _upgrade_db(engine)
    finally:
        engine.dispose()
