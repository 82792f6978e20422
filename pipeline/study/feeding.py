"""Notices a pool that is too large: for a study's tunings to keep busy, or for its cores."""

import math
from collections.abc import Mapping

from pipeline.report.wording import counted
from pipeline.study.agenda import Agenda
from tuning.settings import MOST_PARALLEL


def underfed(agenda: Agenda, workers: int) -> str:
    """Says which `parallel` would feed this many workers. Empty if they are fed."""
    specs = [search.tuning.spec for search in agenda.searches if search.active]
    fed = sum(spec.workers_fed for spec in specs)
    if not specs or fed >= workers or len(specs) < len(agenda.searches):
        return ""
    needed = math.ceil(workers / sum(spec.workers_fed / spec.parallel for spec in specs))
    return (
        f"The pool has {workers:,} workers, but the tuning keeps only about {fed:,} busy at first. "
        f"`parallel: {min(needed, MOST_PARALLEL)}` under `tune` would feed "
        f"{'them all' if needed <= MOST_PARALLEL else 'more'}. Another `parallel` starts the "
        "tuning anew."
    )


def crowded(cores: Mapping[str, int]) -> str:
    """`cores` has the physical cores of each host that has more workers than that."""
    host, count = min(cores.items())
    others = f" (and on {len(cores) - 1:,} more)" if len(cores) > 1 else ""
    return (
        f"Warning: the workers on {host}{others} share {counted(count, 'physical core')}. "
        "They slow each other down, so a time budget buys less work, and not always the same. Use "
        "one worker for each core: --workers, or with Slurm `sbatch --hint=nomultithread`."
    )
