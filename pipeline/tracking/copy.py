"""Copies a study to another MLflow server, such that a repeat adds only what is missing."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import chain, islice
from typing import TYPE_CHECKING

from pipeline import offline
from pipeline.store.listing import SUPERSEDED
from pipeline.store.store import StoredStudy
from solvers.errors import InputError

if TYPE_CHECKING:
    from pipeline.store.snapshot import Snapshot
    from pipeline.tracking.remote import Remote

#: MLflow's own seven retries keep a mistyped address waiting for minutes.
_PATIENCE = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_THREADS, _BATCH = 4, 16
_NOTE_INTERVAL = 10.0
_AMONG = "SELECT run_id FROM stored WHERE run_id IN (SELECT unnest(?::TEXT[]))"


def copy_to_mlflow(
    study: StoredStudy, uri: str, experiment: str | None, note: Callable[[str], None]
) -> int:
    """Returns how many solver runs were added. Edits made in our own UI are not copied."""
    if not (uri.startswith("databricks") or "://" in uri) or uri.startswith("parquet:"):
        raise InputError(
            f"{uri!r} is not the address of another MLflow, such as http://mlflow.example.org:5000."
        )
    name = study.name if experiment is None else experiment
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"an experiment's name is some text, not {name!r}.")
    offline.quiet_mlflow()
    from mlflow.exceptions import MlflowException

    from pipeline.tracking.patience import PatientClient, is_too_many
    from pipeline.tracking.remote import Remote
    from pipeline.tracking.uploads import Uploads
    from pipeline.tracking.views import link

    try:
        with (
            _environment(_PATIENCE),
            ThreadPoolExecutor(_THREADS) as pool,
            closing(PatientClient(uri, note)) as client,  # first, since the pool awaits its threads
        ):
            uploads = Uploads(client, uri, study.documents)
            remote = Remote(client, name, study, uploads)
            added = study.read(lambda snapshot: _copy(study, snapshot, remote, pool, note))
    except MlflowException as error:
        cause = without_login(error.message, uri)[:500]
        if is_too_many(error):
            cause = "for two minutes the server has answered 429, too many requests."
        raise InputError(
            f"the copy to {uri.rpartition('@')[2]} stopped: {cause}\n"
            "The same command goes on from where it was."
        ) from error
    if left := uploads.left():
        note(without_login(left, uri))
    if uri.startswith(("http://", "https://")):
        note(f"{name}: {without_login(uri, uri).rstrip('/')}/{link(remote.experiment_id)}")
    return added


def without_login(text: str, uri: str) -> str:
    """So that a password in the address reaches no log."""
    login = uri.partition("://")[2].rpartition("@")[0]
    return text.replace(f"{login}@", "") if login else text


def _copy(
    study: StoredStudy,
    snapshot: "Snapshot",
    remote: "Remote",
    pool: ThreadPoolExecutor,
    note: Callable[[str], None],
) -> int:
    from pipeline.tracking.records import read_records
    from pipeline.tracking.summaries import manifest_of, summarise

    unseen = remote.survey()
    if remote.neighbours:
        others = ", ".join(map(repr, sorted(remote.neighbours)))
        note(f"The experiment also holds {others}. The tag shoplab.study tells the runs apart.")
    if refused := remote.describe():
        note(f"The server did not take these tags of the experiment: {', '.join(refused)}.")
    summaries = summarise(study.name, manifest_of(study), snapshot)
    total = snapshot.query("SELECT count(*) FROM stored")[0][0].as_py() + len(summaries)
    records = chain(summaries.values(), read_records(snapshot, None, curves=True))
    done = added = updated = 0
    next_note = time.monotonic() + _NOTE_INTERVAL
    while batch := list(islice(records, _BATCH)):
        copies = [unseen.pop(record.run_id, None) for record in batch]
        for record, did in zip(
            batch, pool.map(remote.bring_up_to_date, batch, copies), strict=True
        ):
            added += did == "added" and not record.is_summary
            updated += did == "updated" and not record.is_summary
        done += len(batch)
        if time.monotonic() > next_note:
            note(f"{done:,} of {total:,} runs and summaries are on the server.")
            next_note = time.monotonic() + _NOTE_INTERVAL
    # A run that this store has never had may come from a colleague's, and is left alone.
    superseded = study.read(lambda old: old.query(_AMONG, [list(unseen)]), SUPERSEDED)
    gone = set(superseded["run_id"].to_pylist())
    retired = sum(
        remote.retire(copy) for key, copy in unseen.items() if key in gone or copy.own_summary
    )
    if updated:
        note(f"{updated:,} runs on the server were brought up to date.")
    if retired:
        note(f"{retired:,} superseded runs and summaries were moved to the server's deleted runs.")
    return added


@contextmanager
def _environment(defaults: dict[str, str]) -> Iterator[None]:
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
