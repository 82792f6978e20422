"""Lines a plan up with what the store holds of the same study."""

from dataclasses import replace

from pipeline.store.manifest import Manifest, ObjectiveEntry, TuningEntry
from pipeline.store.store import StoredStudy
from pipeline.study.agenda import Agenda, Stored
from pipeline.study.plan import Note
from pipeline.study.searches import Search, Trials
from solvers.errors import InputError
from solvers.problems.registry import later_revisions
from tuning.protocol import Tuned

#: Run ids, by phase and tuning.
_Made = dict[tuple[str, str], list[str]]


def resume(
    agenda: Agenda, study: StoredStudy, stored: Stored, retry_failed: bool, note: Note
) -> list[str]:
    """Count the stored runs that the plan still wants, and return the ids of the others."""
    retried = [run_id for run_id, value in stored.items() if retry_failed and value is None]
    for run_id in retried:
        del stored[run_id]
    unchanged = []
    if earlier := earlier_manifest(study):
        _note_edits(agenda, earlier, note)
        tunings = earlier.tuning_entries
        made = _runs_of_tunings(study) if tunings else {}
        for search in agenda.searches:
            tuning = tunings.get(search.name)
            if tuning and tuning.identity == search.identity:
                _carry_over(search, tuning, made, stored)
                unchanged.append(search)
        for ablation in agenda.ablations:
            if ablation.search.tuned:
                _keep_if_finished(ablation, tunings[ablation.name].ablation, made, stored)
    timed = stored and any(search.tuning.spec.cpu_time for search in agenda.searches)
    agenda.resume(stored, study.tuning_seconds() if timed else None)
    if stored:
        behind = [search.name for search in unchanged if search.tuned is None]
        _note_left_over(stored, behind, study, note)
    return [*stored, *retried]


def earlier_manifest(study: StoredStudy) -> Manifest | None:
    try:
        return study.manifest
    except (InputError, FileNotFoundError):
        return None  # a new study, or a lost manifest: the runs say all that resuming needs


def _note_edits(agenda: Agenda, earlier: Manifest, note: Note) -> None:
    then, now = earlier.objective, ObjectiveEntry.of(agenda.plan.instances[0])
    if now.function and now.function == then.function and now.code != then.code:
        note(f"The code of {now.function} has changed, so all runs are redone.")
    elif now.name != then.name:
        note(f"The objective has changed from {then.name} to {now.name}, so all runs are redone.")
    before = {(variant.name, variant.solver): variant.code for variant in earlier.variants}
    edited: dict[str, list[str]] = {}
    for variant in agenda.plan.variants:
        solver, code = variant.source.name, variant.solver.fingerprint
        if before.get((variant.name, solver), code) != code:
            cause = f"The code of {solver} has changed"
            cause = _revised(solver) if variant.source.built_in else cause
            edited.setdefault(cause, []).append(variant.name)
    for cause, variants in edited.items():
        note(f"{cause}, so the runs of {', '.join(variants)} are redone.")
    tunings = [each for v in earlier.variants if v.tuning for each in v.tuning.instances]
    problems = agenda.problems & {each.problem for each in [*earlier.instances, *tunings]}
    revisions = later_revisions(problems)
    for problem in sorted(problems):
        if revisions.get(problem) != earlier.revisions.get(problem):
            note(f"{_revised(problem)}, so the runs on that problem are redone.")


def _note_left_over(left_over: Stored, behind: list[str], study: StoredStudy, note: Note) -> None:
    """A replay stops at a run that has to be redone, and cannot yet ask for those after it."""
    gone = len(left_over)
    for variant in behind:
        rows = study.query("SELECT run_id FROM runs WHERE variant = ?", [variant])
        if later := sum(run_id in left_over for run_id in rows["run_id"].to_pylist()):
            gone -= later
            note(
                f"The tuning of {variant} goes back to the first run that it has to redo. It "
                f"reuses the results of {later:,} later runs as far as it takes the same course."
            )
    if gone:
        note(f"{gone:,} earlier runs are no longer part of the study; the store keeps them.")


def _revised(name: str) -> str:
    return f"This shoplab has another revision of {name}, which gives other results"


def _runs_of_tunings(study: StoredStudy) -> _Made:
    rows = study.query(
        "SELECT phase, variant, list(run_id) AS ids FROM runs WHERE phase != 'compare' GROUP BY ALL"
    )
    return {(row["phase"], row["variant"]): row["ids"] for row in rows.to_pylist()}


def _carry_over(search: Search, earlier: TuningEntry, made: _Made, stored: Stored) -> None:
    search.seconds = earlier.seconds
    _keep_if_finished(search, earlier.tuned, made, stored)
    if earlier.tuned and not search.tuned:
        search.runs_before = earlier.tuned.runs
        if earlier.tuned.hurried_after is not None:
            search.tuner.hurry(earlier.tuned.hurried_after)


def _keep_if_finished(trials: Trials, tuned: Tuned | None, made: _Made, stored: Stored) -> None:
    """What has finished, and has lost no run, stays finished. Anything else is replayed.

    A replay could take another course: after an upgrade of shoplab or Optuna, or without the wall
    clock that ended the tuning.
    """
    if not (tuned and tuned.finished):
        return
    run_ids = [run_id for run_id in made.get((trials.phase, trials.name), []) if run_id in stored]
    if len(run_ids) >= tuned.runs:
        params = trials.variant.solver.with_later_parameters(tuned.params)
        trials.tuned = replace(tuned, params=params)
        for run_id in run_ids:
            trials.count(stored.pop(run_id))
