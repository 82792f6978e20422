"""Notices a pool that is larger than a study's tunings can keep busy."""

import math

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
