"""What running a study would take, found without running or changing anything."""

from dataclasses import dataclass

from pipeline.store.store import Store
from pipeline.study.agenda import Agenda, Search, Tally
from pipeline.study.overlap import check_overlap, excused_overlap
from pipeline.study.plan import Note, Plan
from pipeline.study.resume import resume
from pipeline.workers.machine import cpu_model


@dataclass(frozen=True)
class Estimate:
    variant: str
    phase: str
    runs: int
    stored: int  # in this study, or reusable from another
    #: Of the missing runs: their time limits, else as long as the stored ones took, else None.
    cpu_seconds: float | None


def estimate(plan: Plan, store: Store | None, retry_failed: bool, note: Note) -> list[Estimate]:
    check_overlap(plan, excused_overlap(store, plan.spec.name), note)
    agenda, name = Agenda(plan, {}), plan.spec.name
    paces: dict[str, float] = {}
    if store and name in store.names():
        study = store.study(name)
        resume(agenda, study, study.stored(), retry_failed, note)
        means = study.query(
            "SELECT variant, avg(cpu_seconds) AS mean FROM runs WHERE status = 'ok' GROUP BY 1"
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
    live = agenda.live()
    return [_estimate(tally, tally.left if tally in live else 0, paces) for tally in agenda.tallies]


def _estimate(tally: Tally, left: int, paces: dict[str, float]) -> Estimate:
    variant, stored = tally.variant, tally.ok + tally.failed
    limits = [
        (variant.budget or variant.solver.own_budget(each.shop, variant.params)).seconds_for(
            each.operations
        )
        for each in tally.instances
    ]
    timed = max(limits) < float("inf")
    each_run = sum(limits) / len(limits) if timed else paces.get(variant.name)
    seconds = 0.0 if left == 0 else each_run and each_run * left
    phase = "tune" if isinstance(tally, Search) else "compare"
    return Estimate(variant.name, phase, stored + left, stored, seconds)
