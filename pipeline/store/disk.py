"""Files that appear whole or not at all, and names that are safe on any disk."""

import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

DRAFTS = ".*.draft"
_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")
_SEAL = b'{"checksum": "%s",'
_SEAL_LENGTH = len(_SEAL % bytes(16))


def short_hash(data: bytes) -> str:
    return sha256(data).hexdigest()[:16]


def file_name(name: str) -> str:
    """A plain lower-case name stands for itself. Any other is simplified and gets a hash."""
    if _PLAIN.fullmatch(name):
        return name
    words = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40] or "name"
    return f"{words}.{short_hash(name.encode('utf-8', 'surrogatepass'))}"


def draft_in(folder: Path) -> Path:
    """A new path that neither a `*.parquet` pattern nor a Parquet folder reader picks up."""
    return folder / f".{secrets.token_hex(8)}.draft"


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def place(draft: Path, path: Path) -> None:
    """Give a synced draft its final name."""
    draft.replace(path)
    with suppress(OSError):  # some network file systems cannot sync a folder
        sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write, which takes the place of `path` unless the block raises."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_in(path.parent)
    try:
        yield draft
        sync(draft)
        place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    """Does nothing if the file holds just this already."""
    with suppress(OSError):
        if path.read_bytes() == data:
            return
    with replacing(path) as draft:
        draft.write_bytes(data)


def seal(content: dict[str, object]) -> bytes:
    """A JSON object whose first key is a checksum of all the bytes after it."""
    rest = b" " + json.dumps(content).encode()[1:] + b"\n"
    return _SEAL % short_hash(rest).encode() + rest


def read_sealed(path: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return data if data.startswith(_SEAL % short_hash(data[_SEAL_LENGTH:]).encode()) else None
