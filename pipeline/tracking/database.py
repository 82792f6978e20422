"""MLflow's own SQLite file in the store. It holds edits and users' own runs, and no result."""

import atexit
import fcntl
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import sqlalchemy
from mlflow.exceptions import MlflowException
from mlflow.store.db.utils import _initialize_tables
from sqlalchemy.orm import Session

from pipeline.store import disk
from pipeline.store.warn import warn_once
from pipeline.tracking.migration import migrate
from solvers.faults import UNSUPPORTED

_OURS = sqlalchemy.MetaData()
#: What `mlflow gc` has removed for good: a run, or with an empty run_id a study's experiment.
TOMBSTONES = sqlalchemy.Table(
    "shoplab_tombstones",
    _OURS,
    sqlalchemy.Column("study", sqlalchemy.Text, primary_key=True),
    sqlalchemy.Column("run_id", sqlalchemy.Text, primary_key=True),
    sqlalchemy.Column("removed_at", sqlalchemy.Float),
)
#: One row: where the artifacts were when the file was last opened.
_ROOT = sqlalchemy.Table("shoplab_artifact_root", _OURS, sqlalchemy.Column("uri", sqlalchemy.Text))
_LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("trace_tags", "value"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
    (_ROOT.name, "uri"),
)


def artifact_root(store: Path) -> str:
    return (store / "mlflow" / "artifacts").as_uri()


def database_uri(store: Path) -> str:
    """Makes the file if it is missing, and migrates it if an earlier MLflow made it."""
    path = store / "mlflow" / "mlflow.db"
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
    if not (os.access(path.parent, os.W_OK) and (os.access(path, os.W_OK) or not path.exists())):
        warn_once(f"{store} is read-only, so edits in MLflow last only as long as this process.")
        path = _stand_in(path)
    elif not _has_locks(path.parent):
        path = _stand_in(path)
        warn_once(
            f"{store} is on a file system without the fcntl locks that SQLite needs, so what you "
            "edit or log in MLflow lasts only as long as this process. To keep it, move the store "
            "and name its new folder with --store or SHOPLAB_STORE."
        )
    if not path.exists():
        _create(path, artifact_root(store))
    try:
        with closing(sqlite3.connect(path, timeout=20)) as connection:
            connection.execute(f"SELECT uri FROM {_ROOT.name}")
        backup = migrate(path)
    except sqlite3.DatabaseError as error:
        raise MlflowException(
            f"{path} cannot be read: {error}. Moving it away loses no run of a study, only what "
            "was edited or logged through MLflow."
        ) from error
    if backup and path.is_relative_to(store):
        warn_once(f"{path} was migrated to this MLflow's schema. The old file is {backup.name}.")
    return _uri(path)


def follow_move(session: Session, root: str) -> None:
    """MLflow keeps artifact locations absolute, so those inside a moved store are rewritten."""
    old = session.scalars(sqlalchemy.select(_ROOT.c.uri)).one()
    for table, column in _LOCATIONS if old != root else ():
        update = (
            f"UPDATE {table} SET {column} = :root || substr({column}, length(:old) + 1) "
            f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'"
        )
        session.execute(sqlalchemy.text(update), {"root": root, "old": old})


def _uri(path: Path) -> str:
    return sqlalchemy.URL.create("sqlite", database=str(path)).render_as_string()


def _create(path: Path, root: str) -> None:
    """MLflow's migrations take seconds, and nobody may find them half done."""
    draft = disk.draft_in(path.parent)
    engine = sqlalchemy.create_engine(_uri(draft), poolclass=sqlalchemy.StaticPool)
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
        _initialize_tables(engine)
        _OURS.create_all(engine)
        with engine.begin() as connection:
            connection.execute(_ROOT.insert().values(uri=root))
        engine.dispose()
        disk.sync(draft)
        try:
            path.hardlink_to(draft)  # unlike a rename, it never replaces another process's file
        except OSError:
            if not path.exists():
                draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _has_locks(folder: Path) -> bool:
    """Tried on another file, since closing the database would release SQLite's own locks on it."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in UNSUPPORTED
    return True


@cache
def _stand_in(path: Path) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="shoplab-mlflow-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if not _has_locks(folder):
        raise MlflowException(
            f"SQLite cannot use {path}, and {folder.parent} lacks the fcntl locks that it needs "
            "for a copy. Set TMPDIR to a folder on a local disk."
        )
    if path.exists():
        shutil.copyfile(path, folder / path.name)
    return folder / path.name
