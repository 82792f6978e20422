"""Notes which of a user's files are read, so that a study can keep them as they were."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_read: ContextVar[dict[Path, bytes] | None] = ContextVar("read", default=None)


@contextmanager
def recording() -> Iterator[dict[Path, bytes]]:
    """Yields the content of each file that `read_bytes` reads meanwhile, by its absolute path."""
    token = _read.set(read := dict[Path, bytes]())
    try:
        yield read
    finally:
        _read.reset(token)


def recorded(path: Path, content: bytes) -> bytes:
    if (read := _read.get()) is not None:
        read[path.absolute()] = content
    return content
