"""Puts a study under way into its manifest."""

import time
from typing import Literal

from pipeline.store.manifest import (
    InstanceEntry,
    Manifest,
    ObjectiveEntry,
    TuningEntry,
    VariantEntry,
)
from pipeline.study.agenda import Agenda, Comparison, Search
from pipeline.workers.machine import versions
from solvers.problems.registry import later_revisions

State = Literal["running", "finished", "interrupted"]


def describe(
    agenda: Agenda, state: State, started_at: float, excused_overlap: list[str]
) -> Manifest:
    spec = agenda.plan.spec
    budget = spec.budget.budget()
    searches = {search.variant.name: search for search in agenda.searches}
    limits = budget.to_dict() if budget else {}
    return Manifest(
        name=spec.name,
        description=spec.description,
        text=agenda.plan.text,
        state=state,
        budget=limits,
        seeds=spec.seeds,
        objective=ObjectiveEntry.of(agenda.plan.instances[0]),
        instances=[InstanceEntry.of(instance) for instance in agenda.plan.instances],
        variants=[
            _variant(comparison, searches.get(name), limits)
            for name, comparison in agenda.comparisons.items()
        ],
        report=spec.report.model_dump(mode="json", exclude_defaults=True),
        versions=versions(),
        revisions=later_revisions(agenda.problems),
        excused_overlap=excused_overlap,
        started_at=started_at,
        updated_at=time.time(),
    )


def _variant(
    comparison: Comparison, search: Search | None, study_budget: dict[str, float]
) -> VariantEntry:
    variant, stopped = comparison.variant, None
    if search and search.hopeless:
        stopped = f"all {search.failed} runs of its tuning failed"
    elif comparison.hopeless and comparison.failed < comparison.total:
        stopped = f"its first {comparison.failed} runs all failed"
    budget = variant.budget.to_dict() if variant.budget else {}
    return VariantEntry(
        name=variant.name,
        solver=variant.source.name,
        code=variant.solver.fingerprint,
        params=dict(comparison.setting.params) if comparison.setting else None,
        budget=budget,
        own_budget=budget != study_budget,
        family=variant.family,
        grid=variant.grid,
        tuning=_tuning(search) if search else None,
        stopped=stopped,
    )


def _runs(search: Search) -> int:
    """Under `cpu_time` there is only an estimate, until the tuning is done."""
    return search.tuned.runs if search.tuned and search.tuning.spec.cpu_time else search.total


def _tuning(search: Search) -> TuningEntry:
    return TuningEntry(
        method=search.tuning.spec.method,
        runs=_runs(search),
        instances=[InstanceEntry.of(instance) for instance in search.instances],
        default_variant=search.tuning.default_variant,
        baseline=search.tuning.space.baseline_kind,
        cpu_time=search.tuning.spec.cpu_time,
        overlap=search.tuning.overlap,
        tuned=search.tuned or (search.tuner.summary() if search.ok else None),
        identity=search.identity,
        seconds=search.seconds,
    )
