"""One driver for a study at a time. The system releases the lock when its holder dies.

A free lock proves that only to a process that would have seen it taken. So a driver also leaves a
note of its host and its kinds of lock, which stays behind if it is killed.
"""

import fcntl
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pipeline.store import system_locks
from solvers.errors import InputError

_LOCK, _NOTE = "lock", "lock.holder"
#: In seconds. A reader that asks `is_held` takes the lock for an instant.
_PATIENCE = 1.0
_ELSEWHERE = "another folder with --store or SHOPLAB_STORE"


class _Holder(NamedTuple):
    process: str
    host: str
    kinds: set[str]
    #: Those of its kinds that other hosts see.
    shared: set[str]

    @classmethod
    def this(cls, descriptor: int, kinds: set[str]) -> "_Holder":
        shared = kinds - system_locks.local_kinds(descriptor)
        return cls(str(os.getpid()), socket.gethostname(), kinds, shared)

    @classmethod
    def read(cls, path: Path) -> "_Holder | None":
        """Release 0.1.0 wrote only the first line, into the lock's own file, and used flock."""
        with suppress(FileNotFoundError):
            text = path.read_text("utf-8", "replace")
            if found := re.fullmatch(r"process (\d+) on (.*)\n(?:(.*)\n(.*)\n)?", text):
                process, host, kinds, shared = found.groups(system_locks.FLOCK)
                return cls(process, host, set(kinds.split()), set(shared.split()))
        return None

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}"

    @property
    def note(self) -> str:
        return f"{self}\n{' '.join(sorted(self.kinds))}\n{' '.join(sorted(self.shared))}\n"

    def would_see(self, other: "_Holder | None") -> bool:
        """Of a holder whose note is not yet whole, that takes a lock that all hosts see."""
        if other is None:
            return bool(self.shared)
        on_this_host = self.host == other.host and self.kinds & other.kinds
        return bool(on_this_host or self.shared & other.shared)


@contextmanager
def holding(folder: Path, study: str) -> Iterator[None]:
    with (folder / _LOCK).open("a+b", buffering=0) as file:
        try:
            we = _Holder.this(file.fileno(), _take(file.fileno(), folder, study))
            if earlier := _Holder.read(folder / _LOCK):
                _require_ended(earlier, we, folder / _LOCK, study)
                file.truncate(0)
            with _noted(we, folder / _NOTE, study):
                yield
        finally:
            system_locks.release(file.fileno())


def is_held(folder: Path) -> bool:
    """A driver whose lock cannot be seen from here counts as running while its note is there."""
    try:
        with (folder / _LOCK).open("rb") as file:
            kinds = system_locks.take(file.fileno(), fcntl.LOCK_SH)
            holder = _Holder.read(folder / _NOTE)
            return bool(holder and not _Holder.this(file.fileno(), kinds).would_see(holder))
    except OSError as error:
        return isinstance(error, BlockingIOError)


def _take(descriptor: int, folder: Path, study: str) -> set[str]:
    deadline = time.monotonic() + _PATIENCE
    while True:
        with suppress(BlockingIOError):
            if kinds := system_locks.take(descriptor):
                return kinds
            raise InputError(
                f"{folder} is on a file system without locks (neither flock nor fcntl), so two "
                f"commands could write one study at once. Choose {_ELSEWHERE}, such as one on "
                "scratch space. On Lustre, locks need the mount option `flock`."
            )
        if time.monotonic() > deadline:
            holder = _Holder.read(folder / _NOTE) or _Holder.read(folder / _LOCK)
            raise InputError(
                f"the study {study!r} is already running ({holder or 'in another process'}). "
                "Wait for it or stop it, or give this one another name or --store."
            )
        time.sleep(0.02)


@contextmanager
def _noted(we: _Holder, path: Path, study: str) -> Iterator[None]:
    """Of two that start at once, and do not see each other's locks, only one creates the file."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        _require_ended(_Holder.read(path), we, path, study)
    try:
        path.write_text(we.note, "utf-8", "replace")
        yield
    finally:
        with suppress(OSError):
            path.unlink()


def _require_ended(holder: _Holder | None, we: _Holder, path: Path, study: str) -> None:
    if not we.would_see(holder):
        raise InputError(
            f"the study {study!r} may still be running ({holder or 'in another process'}): this "
            f"file system does not show that lock on {we.host}. If you know that it has ended, "
            f"delete {path}. Or choose {_ELSEWHERE}."
        )
