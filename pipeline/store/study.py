"""One study in the store, for reading."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.store import disk, lock
from pipeline.store.listing import CURRENT
from pipeline.store.manifest import Manifest, QuotedEntry
from pipeline.store.snapshot import Snapshot, read_snapshot
from pipeline.store.upgrade import read_rows
from pipeline.store.warn import warn_once
from solvers.errors import InputError

T = TypeVar("T")

#: The manifest is kept twice, since nothing else says what a study planned.
MANIFESTS = ("manifest.json", "manifest.spare.json")


def seconds_taken(
    reported: float | None, cpu: float | None, started_at: float, finished_at: float
) -> float:
    """A run's time as `cpu_time` counts it. One that failed may have only its wall time.

    That is taken to the microsecond, as the store has it, so that a replay adds up the same.
    """
    wall = (round(finished_at * 1e6) - round(started_at * 1e6)) / 1e6
    return next(each for each in (reported, cpu, wall) if each is not None)


class StoredStudy:
    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder
        #: The study file and the report. MLflow shows this folder as artifacts.
        self.documents = folder / "documents"
        self.report_folder = self.documents / "report"

    @property
    def manifest(self) -> Manifest:
        manifest = self._saved_manifest()
        if manifest.state != "running" or self.is_running:
            return manifest
        manifest = self._saved_manifest()  # the driver may have finished just now
        if manifest.state == "running":
            return manifest.model_copy(update={"state": "interrupted"})
        return manifest

    @property
    def is_running(self) -> bool:
        return lock.is_held(self.folder)

    def journal(self, variant: str) -> Path:
        """The Optuna journal of a variant's tuning."""
        return self.folder / "tuning" / f"{disk.file_name(variant)}.journal"

    def read(self, work: Callable[[Snapshot], T], shelf: str = CURRENT) -> T:
        """For several queries that must see the same runs. `work` may be called more than once."""
        return read_snapshot(self.folder / shelf, self.name, work, self._quoted)

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pa.Table:
        """DuckDB's SQL over the view `runs`: the current runs, with their deviations."""
        return self.read(lambda snapshot: snapshot.query(sql, parameters))

    def runs(self, columns: Sequence[str] | None = None, phase: str | None = None) -> pa.Table:
        """The current runs, in no fixed order."""
        quoted = ('"' + name.replace('"', '""') + '"' for name in columns or ())
        select = f"SELECT {', '.join(quoted) or '*'} FROM runs"
        return self.query(f"{select} WHERE phase = ?", [phase]) if phase else self.query(select)

    def stored(self) -> dict[str, float | None]:
        """The value of each current run by its run_id; None if its status is a failure."""

        def collect(snapshot: Snapshot) -> dict[str, float | None]:
            found: dict[str, float | None] = {}
            for _, reader in snapshot.readers():
                for group in range(reader.num_row_groups):
                    rows = read_rows(reader, group, ["run_id", "status", "value"])
                    values = pc.if_else(pc.equal(rows["status"], "ok"), rows["value"], None)
                    found.update(zip(rows["run_id"].to_pylist(), values.to_pylist(), strict=True))
            return found

        return self.read(collect)

    def tuning_seconds(self) -> dict[str, float]:
        """What each current run of a tuning took, by its run_id."""
        rows = self.query(
            "SELECT run_id, reported_seconds, cpu_seconds, epoch_us(started_at) / 1e6 AS began, "
            "epoch_us(finished_at) / 1e6 AS ended FROM runs WHERE phase = 'tune'"
        )
        columns = (column.to_pylist() for column in rows.columns)
        return {run_id: seconds_taken(*times) for run_id, *times in zip(*columns, strict=True)}

    def compared_cpu_models(self) -> dict[tuple[str, int], str]:
        """By instance digest and seed, the commonest CPU model of the timed runs outside tuning."""
        rows = self.query(
            "SELECT instance_digest, seed, mode(cpu_model) FROM runs "
            "WHERE timed AND status = 'ok' AND phase <> 'tune' GROUP BY 1, 2"
        )
        columns = (column.to_pylist() for column in rows.columns)
        return {(digest, seed): model for digest, seed, model in zip(*columns, strict=True)}

    def damage(self) -> list[str]:
        """A sentence for each file of current runs that is missing or damaged."""
        return self.read(lambda snapshot: snapshot.damage)

    def _quoted(self) -> list[QuotedEntry]:
        try:
            return self._saved_manifest().quoted
        except InputError:
            return []

    def _saved_manifest(self) -> Manifest:
        main, spare = (self.folder / name for name in MANIFESTS)
        if data := disk.read_sealed(main):
            return _parser(main)(data)
        if data := disk.read_sealed(spare):
            if disk.read_sealed(main) is None:
                warn_once(f"{main} is missing or damaged; reading its spare copy.")
            return _parser(main)(data)
        raise InputError(
            f"{main} is missing or damaged. The runs of {self.name!r} are not affected: "
            "run the study again to restore it."
        )


@lru_cache(maxsize=16)
def _parser(path: Path) -> Callable[[bytes], Manifest]:
    """It remembers only the file's last content, since that of a running study keeps changing."""
    return lru_cache(maxsize=1)(Manifest.model_validate_json)
