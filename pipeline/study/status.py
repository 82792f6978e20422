"""How far a stored study has come."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow.compute as pc

from pipeline.store.manifest import Manifest, VariantEntry
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import StoredStudy


class Origin(NamedTuple):
    """Where a Status was read, and in which state that study was."""

    folder: Path
    updated_at: float


class _Located:
    """In a slot, the origin stays out of a Status's fields, its `vars` and its pickle."""

    __slots__ = ("_origin",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True)
class Status(_Located):
    """A study as it was last run. A notebook shows it as a table, with the variants' ranking.

    Attributes:
        name: The study's name in the store.
        state: "running", "finished" or "interrupted".
        planned: The number of runs, of tuning and comparison. A tuning under way counts as its cap.
        ok: How many of them succeeded.
        failed: How many of them failed.
        tuned: For each variant whose tuning has finished, all its parameters. With `per`,
            each class has an entry, under a name like "tuned[jobs=20]".
    """

    name: str
    state: str
    planned: int
    ok: int
    failed: int
    tuned: dict[str, dict[str, bool | int | float | str]]

    def _repr_html_(self) -> str:
        from pipeline.report.notebook import status_html

        return status_html(self, getattr(self, "_origin", None))


class Statuses(list[Status]):
    """A list that a notebook shows as a table."""

    def _repr_html_(self) -> str | None:
        from pipeline.report.notebook import statuses_html

        if len(self) == 1:
            return self[0]._repr_html_()
        return statuses_html(self) if self else None


@dataclass(frozen=True)
class PhaseProgress:
    """One phase of one variant."""

    variant: str
    phase: str
    planned: int
    ok: int
    failed: int


def phase_progress(study: StoredStudy) -> list[PhaseProgress]:
    manifest = study.manifest  # before the runs, so that a finished study has them all
    counts = study.read(_count_runs)
    return [
        PhaseProgress(name, phase, planned, counts[name, phase, True], counts[name, phase, False])
        for variant in manifest.variants
        for name, phase, planned in _planned(manifest, variant)
    ]


def _count_runs(snapshot: Snapshot) -> Counter[tuple[str, str, bool]]:
    """By variant, phase and success. Not in SQL: DuckDB takes 50 ms to open each study."""
    counts = Counter[tuple[str, str, bool]]()
    names = ["variant", "phase", "status"]
    for _, reader in snapshot.readers():
        for batch in reader.iter_batches(columns=names, use_threads=False):
            variants, phases, statuses = batch.columns
            # With Arrow's own scalars: given a Python value, it would first import pandas.
            for phase, status in product(phases.unique(), statuses.unique()):
                alike = pc.and_(pc.equal(phases, phase), pc.equal(statuses, status))
                for row in variants.filter(alike).value_counts().to_pylist():
                    counts[row["values"], phase.as_py(), status.as_py() == "ok"] += row["counts"]
    return counts


def _planned(manifest: Manifest, variant: VariantEntry) -> Iterator[tuple[str, str, int]]:
    for name, tuning in variant.tunings.items():
        tuned = tuning.tuned
        yield name, "tune", tuned.runs if tuned and tuned.finished else tuning.runs
        if tuning.ablation_runs:
            yield name, "ablation", tuning.ablation_runs
    yield variant.name, "compare", len(manifest.instances) * len(manifest.seeds)


def study_status(study: StoredStudy) -> Status:
    manifest, lines = study.manifest, phase_progress(study)
    status = Status(
        name=manifest.name,
        state=manifest.state,
        planned=sum(line.planned for line in lines),
        ok=sum(line.ok for line in lines),
        failed=sum(line.failed for line in lines),
        tuned={
            v.name + key: params
            for v in manifest.variants
            if v.tuning and v.params is not None
            for key, params in (v.class_params or {"": v.params}).items()
        },
    )
    object.__setattr__(status, "_origin", Origin(study.folder, manifest.updated_at))
    return status
