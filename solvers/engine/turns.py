"""Lets processes on any number of hosts take turns, on a file system that may have no locks.

Whoever creates the file has the turn, and touches it for as long as it lives. A holder that is
only held up can lose its turn, so this spares work and must guard nothing else.

filelock's lease will not do: it takes over by exchanging two names, which NFS cannot, and it
waits for ever on the empty file of a holder that was killed at once.
"""

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

#: Seconds between a holder's signs of life, and without one until it counts as dead.
_BEAT, _SILENCE = 2.0, 30.0
_LONGEST_PAUSE = 0.5
_held: set[Path] = set()


@contextmanager
def turn(path: Path, needless: Callable[[], bool]) -> Iterator[None]:
    """Waits until it is our turn, or needless. Turns nest. For one thread at a time.

    Where the file cannot be made, nobody waits.
    """
    with ExitStack() as stack:
        if path not in _held:
            with suppress(OSError):
                _wait(path, needless, stack)
        yield


def _wait(path: Path, needless: Callable[[], bool], stack: ExitStack) -> None:
    """A dead holder's file is passed over: of many who remove it, one would remove its heir's."""
    number, pause, sign, since = 0, 0.01, None, 0.0
    while not needless():
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            return stack.enter_context(_holding(path, number))
        try:
            with _numbered(path, number).open("rb") as file:  # opening makes NFS ask its server
                holder, touched = file.read(), os.fstat(file.fileno()).st_mtime_ns
        except FileNotFoundError:
            number, sign = 0, None
        else:
            if sign != (holder, touched):  # by our own clock, since those of two hosts may differ
                sign, since = (holder, touched), time.monotonic()
            if _has_ended(holder) or time.monotonic() - since > _SILENCE:
                number, sign = number + 1, None
                continue
        time.sleep(pause := min(1.5 * pause, _LONGEST_PAUSE))
    return None


@contextmanager
def _holding(path: Path, number: int) -> Iterator[None]:
    def beat() -> None:
        while not over.wait(_BEAT):
            with suppress(OSError):
                os.utime(own)

    own, over = _numbered(path, number), threading.Event()
    own.touch(exist_ok=False)
    try:
        _held.add(path)
        own.write_bytes(b"%b %d\n" % (_host(), os.getpid()))
        (heart := threading.Thread(target=beat, daemon=True)).start()
        try:
            yield
        finally:
            over.set()
            heart.join()
    finally:
        _held.discard(path)
        for each in range(number + 1):
            with suppress(OSError):
                _numbered(path, each).unlink()


def _numbered(path: Path, number: int) -> Path:
    return path.with_name(f"{path.name}.{number}.turn")


def _host() -> bytes:
    """Containers may share a name, and number their processes apart."""
    name = socket.gethostname()
    with suppress(OSError):
        name += f"/{Path('/proc/self/ns/pid').stat().st_ino}"
    return os.fsencode(name)


def _has_ended(holder: bytes) -> bool:
    """Only of a process on this host can that be known at once."""
    host, _, pid = holder.rpartition(b" ")
    try:
        if host == _host() and pid.endswith(b"\n"):
            os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    except (PermissionError, ValueError, OverflowError):
        pass
    return False
