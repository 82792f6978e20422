"""What running a study would take, found without running or changing anything."""

import math
from dataclasses import dataclass

from pipeline.durations import format_duration
from pipeline.store.store import Store
from pipeline.study.agenda import Agenda
from pipeline.study.overlap import check_overlap, excused_overlap
from pipeline.study.plan import Note, Plan
from pipeline.study.resume import resume
from pipeline.study.searches import Search
from pipeline.study.tallies import Tally
from pipeline.workers.machine import cpu_model


@dataclass(frozen=True)
class Estimate:
    variant: str
    phase: str
    runs: int
    stored: int  # in this study, or reusable from another
    #: Of the missing runs: their time limits, else as long as the stored ones took, else None.
    cpu_seconds: float | None
    at_once: int  # how many of the missing runs can be made at the same time

    @property
    def missing(self) -> int:
        return self.runs - self.stored


def estimate(plan: Plan, store: Store | None, retry_failed: bool, note: Note) -> list[Estimate]:
    check_overlap(plan, excused_overlap(store, plan.spec.name), note)
    agenda, name = Agenda(plan), plan.spec.name
    paces: dict[str, float] = {}
    if store and name in store.names():
        study = store.study(name)
        resume(agenda, study, study.stored(), retry_failed, note)
        means = study.query(
            "SELECT variant, avg(cpu_seconds / budget_share) AS mean FROM runs "
            "WHERE status = 'ok' GROUP BY 1"
        )
        paces = {row["variant"]: row["mean"] for row in means.to_pylist()}
    else:
        agenda.resume({})
    if store and store.names():
        codes = {variant.solver.fingerprint for variant in plan.variants}
        reusable = store.reusable(name, codes, {cpu_model()}, not retry_failed)
        while batch := agenda.urgent() or agenda.take(10_000):
            for wanted in batch:
                if outcome := reusable.get(wanted.planned.key):
                    agenda.record(wanted, outcome, made=False)
    for sentence in open_ended(agenda):
        note(sentence)
    live = agenda.live()
    return [_estimate(tally, tally.left if tally in live else 0, paces) for tally in agenda.tallies]


def open_ended(agenda: Agenda) -> list[str]:
    """Says which counts of runs are only estimates, once for each variant of the study's file."""
    sentences = {}
    for search in agenda.searches:
        spec, name = search.tuning.spec, search.variant.family or search.variant.name
        if spec.cpu_time and search.left:
            count = "Their number is an estimate."
            if search.pace == math.inf:
                count = "Only the first is counted, until it shows how long one takes."
            sentences[name] = (
                f"The tuning of {name} ends when its runs have taken "
                f"{format_duration(spec.cpu_time)}. {count}"
            )
        elif spec.work and spec.method == "race" and search.left:
            sentences[name] = (
                f"The tuning of {name} does the work of {spec.work:,} whole runs. The number of "
                "runs grows if it shortens some."
            )
    return list(sentences.values())


def _estimate(tally: Tally, left: int, paces: dict[str, float]) -> Estimate:
    stored = tally.ok + tally.failed
    each_run = tally.time_limit if tally.time_limit < math.inf else paces.get(tally.name)
    seconds = 0.0 if left == 0 else each_run and each_run * left
    if left and isinstance(tally, Search) and (cpu_time := tally.tuning.spec.cpu_time):
        seconds = max(min(cpu_time - tally.spent, left * tally.pace), 0)
    at_once = min(left, tally.tuning.spec.workers_fed) if isinstance(tally, Search) else left
    return Estimate(tally.name, tally.phase, stored + left, stored, seconds, at_once)
