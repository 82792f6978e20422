"""What a reader must know before trusting the verdict, and any new best-known value."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.report.fairness import Fairness, read_fairness
from pipeline.report.quoted import origin_note, why_untested
from pipeline.report.records import read_records
from pipeline.report.results import Results
from pipeline.report.sharing import doubts, leaks
from pipeline.report.wording import RUN_OF, counted, listed
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from solvers.drawing.text import shorten
from solvers.engine.budget import Budget

_MOST_OF_A_KIND = 5

_FAILURES = """
SELECT variant, phase, count(*) AS runs, min(run_id) AS run_id,
    arg_min(instance, run_id) AS instance, arg_min(error, run_id) AS error
FROM runs WHERE status <> 'ok' GROUP BY variant, phase ORDER BY phase, runs DESC, variant
"""
_TIMED_MODELS = """
SELECT cpu_model, count(*) AS runs FROM runs WHERE phase = 'compare' AND status = 'ok' AND timed
GROUP BY cpu_model ORDER BY runs DESC, cpu_model
"""
_MIXED_PAIRS = """
SELECT count(*) AS pairs, count_if(models > 1)::BIGINT AS mixed FROM (
    SELECT count(DISTINCT cpu_model) AS models FROM runs
    WHERE phase = 'compare' AND status = 'ok' AND timed GROUP BY instance_digest, seed
)
"""


@dataclass(frozen=True)
class Notices:
    warnings: list[str]
    news: list[str]
    failures: list[dict[str, Any]]
    records: list[dict[str, Any]]
    fairness: Fairness
    #: The warnings that no table may be read without, in brief.
    for_files: str


def read_notices(snapshot: Snapshot, results: Results, store: Store) -> Notices:
    failures = snapshot.query(_FAILURES).to_pylist()
    for failure in failures:
        failure["error"] = _gist(failure["error"] or "")
    fairness = read_fairness(snapshot, results.manifest, store)
    failed = sum(failure["runs"] for failure in failures if failure["phase"] == "compare")
    unfinished, left_out = _unfinished(results, failed), _left_out(results)
    for_files = [
        *unfinished,
        *[f"{counted(failed, 'run')} of the comparison failed."] * bool(failed),
        *left_out,
        *[f"The budget was not kept by {listed(fairness.unequal)}."] * bool(fairness.unequal),
    ]
    warnings = [
        *unfinished,
        *_capped([f"{each}, so its runs are left out." for each in snapshot.damage], "files too"),
        *_capped([_failed(failure) for failure in failures], "variants have failed runs"),
        *left_out,
        *_quoted(results),
        *doubts(results),
        *_mixed_models(snapshot),
        *_capped(_own_budgets(results.manifest), "budgets are in use"),
        *_capped(fairness.warnings, "warnings on budgets are in the export's column `caveats`"),
        *_capped(_overlaps(results.manifest), "tunings used test instances"),
        *_capped(_borrowed_overlaps(results.manifest), "variants were tuned on test instances"),
        *_capped(leaks(results.manifest), "tunings used the times of test instances"),
    ]
    records, news = read_records(snapshot, store, results)
    news = _capped(news, f"instances have a {results.measure.words} below their `best_known`")
    return Notices(warnings, news, failures, records, fairness, " ".join(for_files))


def budget_of(limits: dict[str, Any]) -> str:
    return str(Budget(**limits)) if limits else "the solver's own stopping rule"


def _capped(sentences: list[str], rest: str) -> list[str]:
    if len(sentences) <= _MOST_OF_A_KIND + 1:
        return sentences
    return [*sentences[:_MOST_OF_A_KIND], f"{len(sentences) - _MOST_OF_A_KIND:,} more {rest}."]


def _gist(error: str) -> str:
    """A traceback says what went wrong in its last line, any other message in its first."""
    lines = error.strip().splitlines() or ["no message"]
    return shorten(lines[-1 if lines[0].startswith("Traceback") else 0], 240)


def _unfinished(results: Results, failed: int) -> list[str]:
    manifest = results.manifest
    planned = int(results.planned.sum())
    missing = planned - int(np.nansum(results.everything.runs)) - failed
    verb = "is" if missing == 1 else "are"
    gap = f"{missing:,} of {counted(planned, 'comparison run')} {verb} missing"
    if manifest.state == "finished":
        return [f"{gap}."] if missing > 0 else []
    state = "is still running" if manifest.state == "running" else "was interrupted"
    return [f"The study {state}{f': {gap}' if missing > 0 else ''}. All figures are provisional."]


def _failed(failure: dict[str, Any]) -> str:
    runs = counted(failure["runs"], RUN_OF[failure["phase"]])
    where = f"{'on' if failure['runs'] == 1 else 'such as on'} {failure['instance']}"
    return (
        f"{runs} of {failure['variant']} failed, {where} (run {failure['run_id'][:12]}): "
        f"{failure['error']}"
    )


def _left_out(results: Results) -> list[str]:
    manifest, cells, compared = results.manifest, results.everything, set(results.names)
    reasons = defaultdict(list)
    for column, variant in enumerate(manifest.variants):
        if variant.name in compared:
            continue
        if variant.stopped:
            reason = f"stopped because {variant.stopped}"
        elif variant.params is None:
            reason = "tuning not finished"
        elif np.isnan(cells.relative[:, column]).all():
            reason = "no finished run"
        else:
            reason = "no finished instance in common with the others"
        reasons[reason].append(variant.name)
    said = [
        f"Left out of the comparison: {listed(names)} ({why})." for why, names in reasons.items()
    ]
    said = _capped(said, "groups of variants are left out")
    if not compared:
        return said
    unfinished = np.isnan(cells.relative[:, results.columns[~results.is_quoted]]).any(axis=1)
    if names := [manifest.instances[row].name for row in np.flatnonzero(unfinished).tolist()]:
        said.append(
            f"Left out of the comparison: {len(names):,} of {unfinished.size:,} instances, "
            f"because not every variant has a result there ({listed(names)})."
        )
    own = results.without_quoted()
    planned = results.planned[np.ix_(own.rows, own.columns)]
    if (short := own.cells.runs < planned).any():
        names = [own.names[column] for column in np.flatnonzero(short.any(axis=0))]
        count = f"{planned.max():,} " * int(planned.min() == planned.max())
        said.append(
            f"On {counted(int(short.any(axis=1).sum()), 'compared instance')}, the mean of "
            f"{listed(names)} rests on fewer than the {count}seeds planned."
        )
    if np.ptp(planned, axis=1).any():
        said.append(
            "The variants have different numbers of seeds, and more improve a best of seeds."
        )
    return said


def _quoted(results: Results) -> list[str]:
    said = [origin_note(results.manifest.quoted)]
    for quote in (each for each in results.manifest.quoted if each.label not in results.names):
        why = (
            "It is tested only on the instances that it covers."
            if quote.is_paired
            else why_untested(quote)
        )
        said.append(f"{quote.label} is not ranked, but has tables of its own in the report. {why}")
    return _capped([*filter(None, said)], "quoted variants are not ranked")


def _mixed_models(snapshot: Snapshot) -> list[str]:
    models = snapshot.query(_TIMED_MODELS).to_pylist()
    if len(models) < 2:
        return []
    shares = [f"{each['cpu_model']} ({counted(each['runs'], 'run')})" for each in models]
    (counts,) = snapshot.query(_MIXED_PAIRS).to_pylist()
    effect = "On each instance and seed all variants had the same model, so none was favoured."
    if counts["mixed"]:
        effect = (
            f"On {counts['mixed']:,} of the {counts['pairs']:,} pairs of an instance and a seed, "
            "the variants had different models, which may favour some of them."
        )
    return [
        f"Runs with a time limit were made on {len(models)} CPU models, so they did not all get "
        f"the same computing power: {listed(shares)}. {effect}"
    ]


def _own_budgets(manifest: Manifest) -> list[str]:
    owners = defaultdict(list)
    for variant in manifest.variants:
        if variant.own_budget:
            owners[budget_of(variant.budget)].append(variant.name)
    usual = (
        f"the study's is {budget_of(manifest.budget)}" if manifest.budget else "the study sets none"
    )
    return [
        f"{listed(names)} {'has its' if len(names) == 1 else 'have their'} own budget, {budget}, "
        f"where {usual}."
        for budget, names in owners.items()
    ]


def _overlaps(manifest: Manifest) -> list[str]:
    return [
        f"{variant.name} was tuned on {len(shared):,} of the test instances ({listed(shared)}), "
        "which flatters it."
        for variant in manifest.variants
        if variant.tuning and (shared := variant.tuning.overlap)
    ]


def _borrowed_overlaps(manifest: Manifest) -> list[str]:
    return [
        f"{variant.name} takes the winner of {variant.params_from}, which was tuned on the times "
        f"of {len(shared):,} of the test instances ({listed(shared)}). That flatters it."
        for variant in manifest.variants
        if (shared := variant.tuned_on)
    ]
