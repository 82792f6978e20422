"""The folders in which reports are written. Each is locked for as long as its writer lives."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipeline.store import system_locks

_PREFIX = ".draft-"
_LOCK = ".lock"
# A user's own folder may start with the prefix too, so both its name and its contents must fit.
_NAME = re.compile(r"\.draft-[a-z0-9_]{8}")
_CONTENTS = re.compile(
    r"\.lock|\.shoplab-report|index\.html|(tables|figures)(/[a-z0-9-]+\.(csv|tex|pdf))?"
)


@contextmanager
def new_draft(output: Path) -> Iterator[Path]:
    """A folder in `output`, which is gone after the block."""
    draft, lock = _claim(output)
    try:
        with lock:
            yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def clear_abandoned_drafts(output: Path) -> None:
    """Remove those whose writers were killed."""
    for draft in output.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # it is in use, or gone already, or not ours to remove
            if _is_draft(draft):
                with (draft / _LOCK).open("ab") as lock:
                    # Without a lock that all hosts see, its writer may be at work on another.
                    held = system_locks.take(lock.fileno())
                    if held <= system_locks.local_kinds(lock.fileno()):
                        continue
                    shutil.rmtree(draft, ignore_errors=True)
                draft.rmdir()  # NFS keeps a file, and so its folder, for as long as it is open


def _claim(output: Path) -> tuple[Path, BinaryIO]:
    while True:  # until it is locked, another writer may take a new folder for abandoned
        draft = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=output))
        with suppress(FileNotFoundError, FileExistsError):
            lock = (draft / _LOCK).open("xb")
            with suppress(BlockingIOError):
                system_locks.take(lock.fileno())
                if (draft / _LOCK).exists():
                    return draft, lock
            lock.close()


def _is_draft(folder: Path) -> bool:
    if folder.is_symlink() or not _NAME.fullmatch(folder.name):
        return False
    inside = (path.relative_to(folder).as_posix() for path in folder.rglob("*"))
    return all(map(_CONTENTS.fullmatch, inside))
