"""Copies a study's report and study file to the artifacts of its variants on a team's server.

Many servers take runs but not these files. That stops no copy: they are named at the end, and
tried again the next time.
"""

import json
import shutil
import threading
from pathlib import Path

from mlflow.entities import Run
from mlflow.tracking._tracking_service.utils import _get_store
from mlflow.utils.file_utils import local_file_uri_to_path
from mlflow.utils.rest_utils import http_request_safe
from mlflow.utils.uri import is_http_uri, is_local_uri

from pipeline.store.disk import short_hash
from pipeline.tracking.patience import PatientClient, is_too_large, is_too_many

#: On a variant: a hash of the files, and how many of them it has, from the smallest up.
UPLOADED = "shoplab.artifacts"
_OWN_DISK = "the server keeps artifacts on its own disk, and takes none over the network"
_NAMED = 20


class Uploads:
    def __init__(self, client: PatientClient, uri: str, folder: Path) -> None:
        self._client, self._uri, self._folder = client, uri, folder
        files = (path for path in folder.rglob("*") if path.is_file())
        # The smallest go first. What refuses one file, be it a limit or a fault, refuses the rest.
        self._files = sorted(files, key=lambda path: (path.stat().st_size, path))
        contents = [(self._name(path), short_hash(path.read_bytes())) for path in self._files]
        self._state = short_hash(json.dumps(contents).encode())
        self._lock = threading.Lock()
        self._accepted, self._cause = len(self._files), ""

    def is_complete(self, mark: str | None) -> bool:
        return self._count(mark) == len(self._files)

    def send(self, run: Run) -> None:
        """What the run lacks, as far as the server takes it."""
        with self._lock:  # so that a refusal is met only once
            had, place = self._count(run.data.tags.get(UPLOADED)), run.info.artifact_uri
            if had >= self._accepted:
                return
            if is_http_uri(self._uri) and is_local_uri(place):
                has = self._send_by_disk(run.info.run_id, had, Path(local_file_uri_to_path(place)))
            else:
                has = self._send(run.info.run_id, had)
        if has > had:
            self._client.set_tag(run.info.run_id, UPLOADED, f"{self._state} {has}")

    def left(self) -> str:
        """In words. Empty if the server has taken all."""
        paths = sorted(self._files[self._accepted :], key=lambda path: (len(path.parts), path))
        if not paths:
            return ""
        more = f", and {len(paths) - _NAMED:,} more" if len(paths) > _NAMED else ""
        return (
            f"All runs were copied, but not these artifacts: "
            f"{', '.join(map(self._name, paths[:_NAMED]))}{more}.\n"
            f"The cause: {self._cause}.\n"
            f"They are in {self._folder}, and the same command tries them again."
        )

    def _send(self, run_id: str, had: int) -> int:
        for place, path in enumerate(self._files[had : self._accepted], had):
            folder = self._name(path).rpartition("/")[0]
            try:
                self._client.log_artifact(run_id, str(path), folder or None)
            except Exception as error:  # each kind of storage has errors of its own
                self._accepted, self._cause = place, _cause(error)
                break
        return self._accepted

    def _send_by_disk(self, run_id: str, had: int, folder: Path) -> int:
        """MLflow would write to the server's path on this machine, and call that a success."""
        made = [each for each in (folder, *folder.parents) if not each.exists()]
        # Below its root, a server has a folder for the experiment, the run and its artifacts.
        if len(made) <= 3:
            has = self._send(run_id, had)
            if has and self._server_sees_files(run_id):
                return has
            for outermost in made[-1:]:
                shutil.rmtree(outermost, ignore_errors=True)
        self._accepted, self._cause = had, _OWN_DISK
        return had

    def _server_sees_files(self, run_id: str) -> bool:
        """`list_artifacts` would look at this machine's disk too."""
        asked = _get_store(self._uri).get_host_creds(), "/api/2.0/mlflow/artifacts/list", "GET"
        answer = self._client.patiently(http_request_safe, *asked, params={"run_id": run_id})
        return bool(answer.json().get("files"))

    def _count(self, mark: str | None) -> int:
        state, _, count = (mark or "").partition(" ")
        return int(count) if state == self._state and count.isdecimal() else 0

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()


def _cause(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"the server's storage needs the Python package {error.name or error} here"
    if is_too_large(error):
        return "the server, or a proxy before it, refuses files of their size (413)"
    if is_too_many(error):
        return "the server kept asking for fewer requests (429)"
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
