"""How far a stored study has come."""

from dataclasses import dataclass

from pipeline.store.manifest import Manifest, VariantEntry
from pipeline.store.store import StoredStudy


@dataclass(frozen=True)
class Status:
    """A study as it was last run."""

    name: str
    state: str  # "running", "finished" or "interrupted"
    planned: int  # runs; for a tuning under way, its cap
    ok: int
    failed: int
    #: For each variant whose tuning has finished, all its parameters.
    tuned: dict[str, dict[str, bool | int | float | str]]


@dataclass(frozen=True)
class Line:
    """One phase of one variant."""

    variant: str
    phase: str
    planned: int
    ok: int
    failed: int


def study_lines(study: StoredStudy) -> list[Line]:
    rows = study.query(
        "SELECT variant, phase, count(*) FILTER (status = 'ok') AS ok, "
        "count(*) FILTER (status <> 'ok') AS failed FROM runs GROUP BY variant, phase"
    ).to_pylist()
    counts = {(row["variant"], row["phase"]): (row["ok"], row["failed"]) for row in rows}
    manifest = study.manifest
    return [
        Line(variant.name, phase, planned, *counts.get((variant.name, phase), (0, 0)))
        for variant in manifest.variants
        for phase, planned in _planned(manifest, variant).items()
    ]


def _planned(manifest: Manifest, variant: VariantEntry) -> dict[str, int]:
    planned = {"compare": len(manifest.instances) * len(manifest.seeds)}
    if tuning := variant.tuning:
        runs = tuning.tuned.runs if tuning.tuned and tuning.tuned.finished else tuning.runs
        return {"tune": runs, **planned}
    return planned


def study_status(study: StoredStudy) -> Status:
    manifest, lines = study.manifest, study_lines(study)
    return Status(
        name=manifest.name,
        state=manifest.state,
        planned=sum(line.planned for line in lines),
        ok=sum(line.ok for line in lines),
        failed=sum(line.failed for line in lines),
        tuned={v.name: v.params for v in manifest.variants if v.tuning and v.params is not None},
    )
