"""Whether a report is the one that would be written now. Files' times say nothing of that."""

import hashlib
from functools import cache
from pathlib import Path

from pipeline.report.folder import holds_report
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy

_ROOT = Path(__file__).parents[2]
_SOURCES = {".py", ".html", ".css", ".js", ".csv"}


def is_current(study: StoredStudy) -> bool:
    """Of the report in the store."""
    manifest = study.manifest
    return holds_report(study.report_folder, study.read(lambda runs: basis_of(runs, manifest)))


def basis_of(snapshot: Snapshot, manifest: Manifest) -> str:
    """A hash of all that a report is made from. The names of the runs' files hold checksums."""
    rest, hashed = manifest.model_dump(exclude={"instances"}), hashlib.sha256()
    for part in [_code_hash(), rest, *manifest.instances, *(path.name for path in snapshot.paths)]:
        hashed.update(repr(part).encode())
    return hashed.hexdigest()


@cache
def _code_hash() -> str:
    """Not the version: a shoplab from git may have corrected a statistic under the same one."""
    hashed = hashlib.sha256()
    for package in "pipeline", "tuning", "solvers":
        for path in sorted((_ROOT / package).rglob("*")):
            if path.suffix in _SOURCES and path.is_file():
                hashed.update(path.read_bytes())
    return hashed.hexdigest()
