"""Makes a study's manifest from its plan and from how far its agenda has come."""

import time
from itertools import product
from typing import Literal

from pipeline.store.manifest import (
    InstanceEntry,
    Manifest,
    ObjectiveEntry,
    TuningEntry,
    VariantEntry,
)
from pipeline.study.agenda import Agenda
from pipeline.study.plan import Plan
from pipeline.study.searches import Ablation, Search
from pipeline.study.tallies import Comparison
from pipeline.workers.machine import versions
from solvers.problems.registry import later_revisions

State = Literal["running", "finished", "interrupted"]


def describe(
    agenda: Agenda, state: State, started_at: float, excused_overlap: list[str]
) -> Manifest:
    spec = agenda.plan.spec
    budget = spec.budget.budget()
    limits = budget.to_dict() if budget else {}
    return Manifest(
        name=spec.name,
        description=spec.description,
        text=agenda.plan.text,
        state=state,
        budget=limits,
        seeds=spec.seeds.numbers,
        seeds_per_instance=spec.seeds.per_instance,
        checkpoints=sorted(set(spec.checkpoints)),
        objective=ObjectiveEntry.of(agenda.plan.instances[0]),
        instances=[InstanceEntry.of(instance) for instance in agenda.plan.instances],
        variants=[_variant(agenda, each, limits) for each in agenda.comparisons.values()],
        quoted=agenda.plan.quoted,
        report=spec.report.model_dump(mode="json", exclude_defaults=True),
        versions=versions(),
        revisions=later_revisions(agenda.problems),
        excused_overlap=excused_overlap,
        started_at=started_at,
        updated_at=time.time(),
    )


def _variant(
    agenda: Agenda, comparison: Comparison, study_budget: dict[str, float]
) -> VariantEntry:
    variant, winners, loan = comparison.variant, comparison.winners, comparison.variant.loan
    searches, stopped = agenda.tunings_of(variant), None
    if hopeless := next((each for each in searches.values() if each.hopeless), None):
        whose = "its tuning" if hopeless.name == variant.name else f"the tuning of {hopeless.name}"
        stopped = f"all {hopeless.failed} runs of {whose} failed"
    elif comparison.hopeless and comparison.failed < comparison.total:
        stopped = f"its first {comparison.failed} runs all failed"
    budget = variant.budget.to_dict() if variant.budget else {}
    return VariantEntry(
        name=variant.name,
        solver=variant.source.name,
        code=variant.solver.fingerprint,
        params=winners and winners.common,
        class_params={k: dict(v) for k, v in winners.params.items() if k} if winners else {},
        params_from=str(loan or ""),
        tuned_on=[i.name for i in comparison.instances if i.data_set in loan.data_sets]
        if loan
        else [],
        budget=budget,
        own_budget=budget != study_budget,
        family=variant.family,
        grid=variant.grid,
        tuning=_tunings(agenda, searches) if variant.tuning else None,
        stopped=stopped,
        plans_ahead=_plans_ahead(agenda.plan, comparison),
    )


def _plans_ahead(plan: Plan, comparison: Comparison) -> bool | None:
    solver, budget, winners = (
        comparison.variant.solver,
        comparison.variant.budget,
        comparison.winners,
    )
    if not (solver.built_in and budget and winners):
        return None
    cases = product(plan.features, winners.params.values())
    return any(solver.plans_ahead(features, params, budget) for features, params in cases)


def _tunings(agenda: Agenda, searches: dict[str, Search]) -> TuningEntry:
    ablations = {each.search: each for each in agenda.ablations}
    entries = {key: _tuning(each, ablations.get(each)) for key, each in searches.items()}
    if "" in entries:
        return entries[""]
    first, tuning = next(iter(entries.values())), next(iter(searches.values())).tuning
    return TuningEntry(
        **first.model_dump(include={"method", "default_variant", "baseline", "overlap"}),
        runs=sum(each.runs for each in entries.values()),
        instances=[instance for each in entries.values() for instance in each.instances],
        per=tuning.spec.per,
        classes=entries,
    )


def _tuning(search: Search, ablation: Ablation | None) -> TuningEntry:
    spec, tuned = search.tuning.spec, search.tuned
    in_words = search.variant.solver.in_words
    return TuningEntry(
        method=spec.method,
        runs=tuned.runs if tuned and (spec.cpu_time or spec.work) else search.total,
        instances=[InstanceEntry.of(instance) for instance in search.instances],
        default_variant=search.tuning.default_variant,
        baseline=search.tuning.space.baseline_kind,
        cpu_time=spec.cpu_time,
        overlap=search.tuning.overlap,
        tuned=tuned or (search.tuner.summary() if search.ok else None),
        identity=search.identity,
        seconds=search.seconds,
        work=spec.work,
        sampler=spec.sampler,
        in_words=in_words(tuned.params) if in_words and tuned and not search.hopeless else "",
        ablation_runs=ablation.ok + ablation.failed + ablation.left if ablation else 0,
        ablation=ablation and ablation.tuned,
    )
