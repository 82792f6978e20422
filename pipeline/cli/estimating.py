"""What `shoplab run --dry-run` prints."""

from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cli.output import print_table

if TYPE_CHECKING:
    from pipeline.study.plan import Plan


def print_estimate(
    plan: "Plan", store: Path | None, retry_failed: bool, workers: int | None, command: list[str]
) -> None:
    """`command` would run the study."""
    from pipeline import api
    from pipeline.durations import format_duration
    from pipeline.slurm.advice import sbatch_line
    from pipeline.study.estimate import estimate
    from solvers.api import say

    path = api.store_path(store)
    used = path.exists() and (not path.is_dir() or any(path.iterdir()))
    parts = estimate(plan, api.open_store(store) if used else None, retry_failed, say)
    print_table(
        ["variant", "phase", "runs", "stored", "CPU hours"],
        [
            (p.variant, p.phase, p.runs, p.stored, p.cpu_seconds and p.cpu_seconds / 3600)
            for p in parts
        ],
    )
    runs, stored = sum(part.runs for part in parts), sum(part.stored for part in parts)
    seconds = sum(part.cpu_seconds or 0 for part in parts)
    unknown = sum(part.missing for part in parts if part.cpu_seconds is None)
    print(f"\n{plan.spec.name}: {runs} runs, {stored} already stored, {runs - stored} to run.")
    if unknown < runs - stored or not unknown:
        hours = f"{seconds / 3600:.2f}" if seconds >= 360 else f"{seconds / 3600:.2g}"
        print(f"They need about {hours} CPU hours ({format_duration(seconds)} on one core).")
    if unknown:
        print(
            f"The CPU hours of {unknown} runs are unknown: they have no time limit, and none like "
            "them is stored. Run the study briefly, interrupt it, and ask again."
        )
    if runs > stored:
        guess = ", with a guess at the time" if unknown else ""
        print(
            f"\nOn a Slurm cluster, ask for this{guess}:\n  {sbatch_line(parts, workers, command)}"
        )
