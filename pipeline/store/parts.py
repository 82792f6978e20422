"""One Parquet file of runs. Its name holds its checksum and says which files it replaces."""

import errno
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store import disk
from pipeline.store.schema import SCHEMA, WRITER_OPTIONS
from pipeline.store.upgrade import read_rows

_NAME = re.compile(r"(\d{8,})-(\d{8,})-(0|[1-9]\d*)-([0-9a-f]{16})\.parquet", re.ASCII)
# A row group is the unit that is held in memory.
GROUP_ROWS = 32_768
_GROUP_BYTES = 32 << 20

_verified: dict[str, tuple[int, ...]] = {}


class Part(NamedTuple):
    """It stands for the writes numbered `first` to `last`, rewritten `level` times."""

    first: int
    last: int
    level: int
    checksum: str  # the first 16 digits of the file's SHA-256

    @classmethod
    def named(cls, name: str) -> "Part | None":
        match = _NAME.fullmatch(name)
        return cls(int(match[1]), int(match[2]), int(match[3]), match[4]) if match else None

    @property
    def name(self) -> str:
        return f"{self.first:08}-{self.last:08}-{self.level}-{self.checksum}.parquet"

    def covers(self, other: "Part") -> bool:
        return self.first <= other.first and other.last <= self.last


class Draft(NamedTuple):
    """A complete file that is not yet part of the study."""

    path: Path
    part: Part

    def place(self, folder: Path) -> Part:
        folder.mkdir(exist_ok=True)
        disk.place(self.path, folder / self.part.name)
        return self.part


def parts_in(folder: Path) -> list[Part]:
    return sorted(filter(None, (Part.named(path.name) for path in folder.glob("*.parquet"))))


def newest(parts: Iterable[Part]) -> list[Part]:
    """Those that no other replaces. They share no run."""
    kept: list[Part] = []
    for part in sorted(parts, key=lambda part: (part.first, -part.last, -part.level)):
        if not kept or part.first > kept[-1].last:
            kept.append(part)
    return kept


def is_intact(file: BinaryIO, part: Part) -> bool:
    """Whether an open file has its checksum. One that had it, and is untouched, is not read."""
    status = os.fstat(file.fileno())
    stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if _verified.get(file.name) == stamp:
        return True
    try:
        if _checksum(file) != part.checksum:
            return False
    except OSError as error:
        if error.errno == errno.EIO:
            return False
        raise
    if len(_verified) > 10_000:
        _verified.clear()
    _verified[file.name] = stamp
    return True


def flaw(folder: Path, part: Part) -> str | None:
    """The word "missing" or "damaged", if one of them applies."""
    try:
        with (folder / part.name).open("rb") as file:
            return None if is_intact(file, part) else "damaged"
    except FileNotFoundError:
        return "missing"


@contextmanager
def reading(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Not through a Python file: an Arrow thread that still holds one aborts Python at its exit."""
    with pa.OSFile(os.fsencode(path)) as file:
        yield pq.ParquetFile(file, **options)


def is_outdated(path: Path) -> bool:
    """Whether it was written in an earlier format."""
    with reading(path) as reader:
        return bool(reader.schema_arrow.names != SCHEMA.names)


def row_groups(path: Path) -> Iterator[pa.Table]:
    with reading(path) as reader:
        for group in range(reader.num_row_groups):
            yield read_rows(reader, group).cast(SCHEMA)


def write_draft(
    folder: Path, tables: Iterable[pa.Table], first: int, last: int, level: int
) -> Draft:
    path = disk.draft_in(folder)
    try:
        with path.open("wb") as file, pq.ParquetWriter(file, SCHEMA, **WRITER_OPTIONS) as writer:
            for group in _regroup(tables):
                writer.write_table(group)
        disk.sync(path)
        with path.open("rb") as written:
            return Draft(path, Part(first, last, level, _checksum(written)))
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _regroup(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    held = SCHEMA.empty_table()
    for table in tables:
        held = pa.concat_tables([held, table])
        while len(held) >= GROUP_ROWS or held.nbytes > _GROUP_BYTES:
            rows = max(1, min(GROUP_ROWS, len(held) * _GROUP_BYTES // held.nbytes))
            yield held.slice(0, rows)
            held = held.slice(rows)
    if len(held):
        yield held


def _checksum(file: BinaryIO) -> str:
    digest = hashlib.sha256()
    while block := file.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()[:16]
