"""One driver for a study at a time. The system releases the lock when its holder dies."""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from solvers.errors import InputError

_LOCK = "lock"
#: In seconds. A reader that asks `is_held` takes the lock for an instant.
_PATIENCE = 1.0


@contextmanager
def holding(folder: Path, study: str) -> Iterator[None]:
    with (folder / _LOCK).open("a+b", buffering=0) as file:
        deadline = time.monotonic() + _PATIENCE
        while not _try_lock(file.fileno(), fcntl.LOCK_EX, folder):
            if time.monotonic() > deadline:
                holder = os.pread(file.fileno(), 200, 0).decode(errors="replace").strip()
                raise InputError(
                    f"the study {study!r} is already running ({holder or 'in another process'}). "
                    "Wait for it or stop it, or give this one another name or --store."
                )
            time.sleep(0.02)
        with suppress(OSError):
            file.truncate(0)
            file.write(f"process {os.getpid()} on {socket.gethostname()}\n".encode())
        try:
            yield
        finally:
            fcntl.flock(file, fcntl.LOCK_UN)  # a forked child may still have the file open


def is_held(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open("rb") as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH, folder)
    except (OSError, InputError):
        return False


def _try_lock(descriptor: int, kind: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        raise InputError(
            f"{folder} cannot be locked: {error.strerror}. Put the store on a file system with "
            "locks (on Lustre, the mount option `flock`)."
        ) from error
    return True
