"""Stored results by key. A million take 20 MB until some are asked for."""

import mmap
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.store.listing import SHELVES
from pipeline.store.parts import reading
from pipeline.store.rows import Outcome
from pipeline.store.schema import with_epoch_seconds
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy
from pipeline.store.upgrade import read_rows

#: Decoded results beyond this many bytes go to a temporary file.
_MEMORY = 128 << 20
_COLUMNS = ["key", *Outcome._fields]
_REPEATED = ["status", "host", "cpu_model", "versions"]

_Cells = Callable[[int], Any]


class _Group(NamedTuple):
    """The rows of one row group that may be reused."""

    path: Path
    number: int
    rows: NDArray[np.int32]
    hashes: NDArray[np.int64]  # of their keys
    status: str


class Reusable:
    """One study's results, current or superseded, and the successes of the others.

    A success wins over a failure, and then the study's own over another's, and the newer one.
    """

    def __init__(
        self,
        own: StoredStudy,
        others: Sequence[StoredStudy],
        codes: set[str],
        cpu_models: set[str],
        failures: bool,
    ) -> None:
        self._own, self._others, self._failures = own, others, failures
        self._codes = pa.array(codes, pa.string())
        self._cpu_models = pa.array(cpu_models, pa.string())
        self._decoded: dict[tuple[Path, int, str], list[_Cells]] = {}
        self._held_bytes = 0
        self._index()

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Outcome | None:
        hashed = hash(key)
        at = int(self._hashes.searchsorted(hashed))
        while at < len(self._hashes) and self._hashes[at] == hashed:
            place = int(self._places[at])
            number = int(self._starts.searchsorted(place, "right")) - 1
            try:
                columns = self._columns(self._groups[number])
            except FileNotFoundError:  # compacted since
                self._index()
                return self.get(key)
            row = place - int(self._starts[number])
            found, *outcome = [cells(row) for cells in columns]
            if found == key:
                return Outcome(*outcome)
            at += 1
        return None

    def _index(self) -> None:
        groups = [
            group
            for study in (self._own, *self._others)
            for shelf in SHELVES
            for group in reversed(study.read(partial(self._scan, own=study is self._own), shelf))
        ]
        self._groups = sorted(groups, key=lambda group: group.status != "ok")
        hashes = np.concatenate([np.empty(0, np.int64), *(each.hashes for each in self._groups)])
        self._places = np.argsort(hashes, kind="stable")
        self._hashes = hashes[self._places]
        self._starts = np.cumsum([0, *(len(group.rows) for group in self._groups)])

    def _scan(self, snapshot: Snapshot, own: bool) -> list[_Group]:
        groups = []
        for path, reader in snapshot.readers():
            for number in range(reader.num_row_groups):
                wanted = pc.is_in(reader.read_row_group(number, ["code"])["code"], self._codes)
                if not pc.any(wanted).as_py():
                    continue
                table = reader.read_row_group(number, ["key", "status", "timed", "cpu_model"])
                if not own:
                    same_cpu = pc.is_in(table["cpu_model"], self._cpu_models)
                    wanted = pc.and_(wanted, pc.or_(pc.invert(table["timed"]), same_cpu))
                for status in ["ok", "failed"] if own and self._failures else ["ok"]:
                    chosen = pc.and_(wanted, pc.equal(table["status"], status))
                    rows = np.flatnonzero(chosen.to_numpy())[::-1].astype(np.int32)
                    keys = table["key"].take(rows).to_pylist()
                    hashes = np.fromiter(map(hash, keys), np.int64, len(keys))
                    groups.append(_Group(path, number, rows, hashes, status))
        return groups

    def _columns(self, group: _Group) -> list[_Cells]:
        name = group.path, group.number, group.status
        if name not in self._decoded:
            with reading(group.path, read_dictionary=_REPEATED) as reader:
                table = read_rows(reader, group.number, _COLUMNS)
            table = with_epoch_seconds(table.take(group.rows)).combine_chunks()
            self._held_bytes += table.nbytes
            table = table if self._held_bytes <= _MEMORY else _spilled(table)
            self._decoded[name] = [_cells(column.chunk(0)) for column in table.columns]
        return self._decoded[name]


def _cells(array: pa.Array) -> _Cells:
    """Reads one value of an array, ten times as fast as through Arrow's scalars."""
    read: _Cells
    if pa.types.is_string(array.type):
        return lambda row: array[row].as_py()
    if pa.types.is_list(array.type):
        ends, items = array.offsets.to_numpy(), array.values.to_numpy(zero_copy_only=False)
        read = lambda row: items[ends[row] : ends[row + 1]].tolist()  # noqa: E731
    elif pa.types.is_dictionary(array.type):
        words, numbers = array.dictionary.to_pylist(), array.indices.fill_null(0).to_numpy()
        read = lambda row: words[numbers[row]]  # noqa: E731
    elif pa.types.is_boolean(array.type):
        read = array.fill_null(False).to_numpy(zero_copy_only=False).item
    else:
        read = array.fill_null(0).to_numpy().item
    if not array.null_count:
        return read
    valid = array.is_valid().to_numpy(zero_copy_only=False)
    return lambda row: read(row) if valid[row] else None


def _spilled(table: pa.Table) -> pa.Table:
    with tempfile.TemporaryFile() as file:
        with pa.ipc.new_stream(file, table.schema) as writer:
            writer.write_table(table)
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return pa.ipc.open_stream(pa.py_buffer(mapped)).read_all()
