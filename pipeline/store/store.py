"""A store: its studies, and the instances and solver code that their runs refer to."""

import gzip
import json
import re
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from pipeline.store import disk
from pipeline.store.listing import CURRENT, SHELVES, listing_from_names, read_listing
from pipeline.store.parts import parts_in, reading
from pipeline.store.recovery import Note
from pipeline.store.reusable import Reusable
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.schema import to_run, with_epoch_seconds
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import MANIFESTS, StoredStudy
from pipeline.store.upgrade import read_rows
from pipeline.store.version import FORMAT, require_known
from pipeline.store.warn import warn_once
from pipeline.store.writer import StudyWriter
from solvers.errors import InputError, suggest
from solvers.external.storing import from_stored_form, stored_form
from solvers.problems.instance import Instance

__all__ = ["Store", "StoredStudy"]

_MARKER = "shoplab-store.json"


class Store:
    def __init__(self, path: Path | str, *, create: bool = False) -> None:
        self.path = Path(path).absolute()
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{path} is a file, and a store is a folder.")
        if not (create or self.path.exists()):
            raise InputError(
                f"there is no store at {path}. `shoplab run` makes one; "
                "--store or $SHOPLAB_STORE names another."
            )
        try:
            found = int(json.loads((self.path / _MARKER).read_bytes())["format"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            found = 0  # each study's list of files states the format too
        require_known(found, self.path)
        if create and found < FORMAT:
            self._mark()

    def names(self) -> list[str]:
        """The studies that have a manifest or runs."""
        folders = (folder for folder in (self.path / "studies").glob("*") if _has_record(folder))
        return sorted(name for folder in folders if (name := _name_of(folder)))

    def studies(self) -> list[StoredStudy]:
        return [self._study(name) for name in self.names()]

    def study(self, name: str) -> StoredStudy:
        study = self._study(name)
        if not _has_record(study.folder):
            raise InputError(f"{self.path} has no study {name!r}. {suggest(name, self.names())}")
        return study

    def joint_report_folder(self, names: Sequence[str]) -> Path:
        return self.path / "reports" / disk.file_name(" + ".join(names))

    def writer(self, name: str, note: Note) -> StudyWriter:
        return StudyWriter(self._study(name), partial(self.reusable, name), note)

    def reusable(
        self, name: str, codes: set[str], cpu_models: set[str], failures: bool
    ) -> Reusable:
        """What the study `name` may reuse of the results of these solver fingerprints."""
        others = [other for other in self.studies() if other.name != name]
        return Reusable(self._study(name), others, codes, cpu_models, failures)

    def find_run(self, run_id: str) -> tuple[PlannedRun, Outcome]:
        """By its id, or a start that no other has. A current run wins over a superseded one."""
        prefix = run_id.strip().lower()
        if not re.fullmatch(r"[0-9a-f]{1,32}", prefix):
            raise InputError(f"a run's id is up to 32 hexadecimal digits, not {run_id!r}.")
        found: dict[str, tuple[PlannedRun, Outcome]] = {}
        studies = self.studies()
        for shelf in SHELVES:
            for study in studies:
                found = study.read(partial(_starting_with, prefix), shelf) | found
                if prefix in found:
                    return found[prefix]
                if len(found) > 1:
                    examples = " and ".join(sorted(found)[:2])
                    raise InputError(f"{prefix} fits several runs, such as {examples}. Give more.")
        if not found:
            raise InputError(f"{self.path} has no run {prefix}. `shoplab export` lists the ids.")
        return next(iter(found.values()))

    def put_instance(self, instance: Instance) -> None:
        form, source = stored_form(instance)
        if source:
            self.put_source(source.fingerprint, source.to_bytes())
        self.put_instance_form(instance.digest, form)

    def put_instance_form(self, digest: str, form: dict[str, Any]) -> None:
        self._put(self._instance_path(digest), json.dumps(form, separators=(",", ":")).encode())

    def instance(self, digest: str) -> Instance:
        """With the name and labels that it had in the study that used it last."""
        return from_stored_form(self.instance_form(digest), self.source)

    def instance_form(self, digest: str) -> dict[str, Any]:
        form: dict[str, Any] = json.loads(self._get(self._instance_path(digest)))
        return form

    def put_source(self, code: str, source: bytes) -> None:
        self._put(self._source_path(code), source)

    def source(self, code: str) -> bytes:
        return self._get(self._source_path(code))

    def _mark(self) -> None:
        try:
            disk.write_bytes(self.path / _MARKER, b'{"format": %d}\n' % FORMAT)
        except OSError as error:
            raise InputError(
                f"no store can be made at {self.path}: {error.strerror}. "
                "Choose another folder with --store."
            ) from error

    def _study(self, name: str) -> StoredStudy:
        return StoredStudy(name, self.path / "studies" / disk.file_name(name))

    def _instance_path(self, digest: str) -> Path:
        return self.path / "instances" / f"{disk.file_name(digest)}.json.gz"

    def _source_path(self, code: str) -> Path:
        return self.path / "sources" / f"{disk.file_name(code)}.gz"

    @staticmethod
    def _put(path: Path, data: bytes) -> None:
        disk.write_bytes(path, gzip.compress(data, compresslevel=1, mtime=0))

    @staticmethod
    def _get(path: Path) -> bytes:
        try:
            if data := gzip.decompress(path.read_bytes()):
                return data
        except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error):
            pass
        raise InputError(f"{path} is missing or damaged. Run its study again to restore it.")


def _has_record(folder: Path) -> bool:
    return any((folder / name).is_file() for name in MANIFESTS) or bool(parts_in(folder / CURRENT))


def _name_of(folder: Path) -> str | None:
    name = _recorded_name(folder)
    if disk.file_name(name) == folder.name:
        return name
    warn_once(f"{folder} is left out: the study {name!r} belongs in {disk.file_name(name)}.")
    return None


def _recorded_name(folder: Path) -> str:
    if listing := read_listing(folder):
        return listing.study
    for name in MANIFESTS:
        if data := disk.read_sealed(folder / name):
            return str(json.loads(data)["name"])
    for part in listing_from_names(folder, "").parts[CURRENT]:
        with reading(folder / CURRENT / part.name) as reader:
            return str(reader.read_row_group(0, ["study"])["study"][0])
    return folder.name


def _starting_with(prefix: str, snapshot: Snapshot) -> dict[str, tuple[PlannedRun, Outcome]]:
    """Enough of the matches to tell one from several. Of two with one id, the later."""
    found: dict[str, tuple[PlannedRun, Outcome]] = {}
    for _, reader in snapshot.readers():
        for group in range(reader.num_row_groups):
            matches = pc.starts_with(reader.read_row_group(group, ["run_id"])["run_id"], prefix)
            if len(found) < 2 and pc.any(matches).as_py():
                table = with_epoch_seconds(read_rows(reader, group).filter(matches))
                for row in table.slice(0, 1000).to_pylist():
                    found[row["run_id"]] = to_run(row)
    return found
