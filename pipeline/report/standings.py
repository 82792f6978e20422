"""Where a study stands, in a few lines: the ranking so far, and each tuning's leader."""

from pipeline.report.measure_words import amount
from pipeline.report.results import read_results
from pipeline.report.wording import counted, spelled
from pipeline.store.manifest import Manifest, TuningEntry
from pipeline.store.study import StoredStudy
from solvers.drawing.text import printable, shorten
from tuning.protocol import YARDSTICKS

_MOST_VARIANTS, _MOST_TUNINGS = 10, 4


def standings(study: StoredStudy) -> list[str]:
    manifest = study.manifest
    leaders = [_leader(name, entry) for name, entry in manifest.tuning_entries.items()]
    if len(leaders) > _MOST_TUNINGS + 1:
        leaders[_MOST_TUNINGS:] = [f"There are {len(leaders) - _MOST_TUNINGS:,} more tunings."]
    return [*map(printable, [*_ranking(study, manifest), *leaders])]


def _ranking(study: StoredStudy, manifest: Manifest) -> list[str]:
    results = study.read(lambda snapshot: read_results(snapshot, manifest))
    if not results.names:
        return []
    measure, size = results.measure, counted(len(manifest.instances), "instance")
    title = "Ranking" if manifest.state == "finished" else "Provisional ranking"
    lines = [f"{title} by {measure.mean_name}, on {len(results.rows):,} of {size}:"]
    names = [shorten(name, 60) for name in results.names[:_MOST_VARIANTS]]
    for name, full, average in zip(names, results.names, results.average, strict=False):
        rank, mark = (
            1 + (results.average < average).sum(),
            " (on trust)" * (full in measure.on_trust),
        )
        lines.append(f"{rank:3}. {name:{max(map(len, names))}} {amount(measure, average):>9}{mark}")
    if rest := len(results.names) - len(names):
        lines.append(f"     and {rest:,} more")
    return lines


def _leader(name: str, tuning: TuningEntry) -> str:
    tuned = tuning.tuned
    if tuned is None or tuned.best_trial is None:
        return f"Tuning {name}: no trial leads yet."
    score = next((trial.score for trial in tuned.trials if trial.number == tuned.best_trial), None)
    lead = ""
    if score is not None and tuned.best_trial:
        unit = " RDI points" if tuned.scale == "rdi" else "%"
        lead = f", an estimated {score:+.2f}{unit} against {YARDSTICKS[tuning.baseline]}"
    elif tuning.baseline != "none" and not tuned.best_trial:
        lead = f", with {YARDSTICKS[tuning.baseline]}"
    values = ((key, tuned.params[key]) for key in tuned.tuned_names if key in tuned.params)
    settings = ", ".join(f"{k}={f'{v:.4g}' if type(v) is float else spelled(v)}" for k, v in values)
    return (
        f"Tuning {name}: trial {tuned.best_trial} {'won' if tuned.finished else 'leads'} after "
        f"{counted(tuned.runs, 'run')}{lead}: {shorten(settings, 120)}"
    )
