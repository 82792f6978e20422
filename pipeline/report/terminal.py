"""The short form of the report, printed at the end of a run."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pipeline.report.measure_words import trust_marks
from pipeline.report.notices import Notices, read_notices
from pipeline.report.results import Results, read_results
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.tuned import (
    MOST_CLASSES,
    MOST_TUNINGS,
    against_baseline,
    change_in_words,
    score_unit,
    settings_title,
    settings_yaml,
    tunings,
)
from pipeline.report.verdict import reference_note, reference_of, verdict
from pipeline.report.wording import seconds
from pipeline.store.data_sets import with_data_sets
from pipeline.store.manifest import TuningEntry
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy
from solvers.drawing.text import printable


def print_verdict(study: StoredStudy, console: Console) -> None:
    """The ranking, the verdict, what qualifies it, and the result of each tuning."""

    def say(text: str, style: str = "") -> None:
        # Rich reads no markup in a Text, and only the terminal wraps lines, so they paste well.
        console.print(Text(printable(text), style=style), soft_wrap=True)

    def read(snapshot: Snapshot) -> tuple[Results, Notices]:
        results = read_results(snapshot, manifest)
        return results, read_notices(snapshot, results, store)

    store = Store(study.folder.parents[1])  # STORE/studies/NAME
    manifest = with_data_sets(study.manifest, store)
    results, notices = study.read(read)
    if results.names:
        console.print(_table(results))
        if len(results.names) > MOST_VARIANTS:
            say(f"The report's tables have the other {len(results.names) - MOST_VARIANTS:,}.")
        if results.measure.indexed:
            say(f"ARDI is the mean relative deviation index. {reference_note(results)}", "dim")
        else:
            say(f"ARPD is the mean percentage above {reference_of(results)}.", "dim")
        console.print()
    headline, *rest = notices.fairness.qualify(verdict(results))
    say(headline, "bold")
    for sentence in rest:
        say(sentence)
    for style, sentences in ("yellow", notices.warnings), ("green", notices.news):
        if sentences:
            console.print()
        for sentence in sentences:
            say(sentence, style)
    tuned = tunings(results)
    for variant, tuning in tuned[:MOST_TUNINGS]:
        console.print()
        say(against_baseline(results, variant, tuning))
        for name, entry in list(variant.tunings.items())[:MOST_CLASSES]:
            for line in _result(name, entry):
                say(line, "dim" if line.startswith("#") else "")
        if len(tuning.classes) > MOST_CLASSES:
            say(f"The report has the settings of all {len(tuning.classes):,} classes.")
    if len(tuned) > MOST_TUNINGS:
        say(f"The report has the settings of {len(tuned) - MOST_TUNINGS:,} more tuned variants.")


def _result(name: str, tuning: TuningEntry) -> Iterator[str]:
    """Valid YAML: all but the settings are comments."""
    if (tuned := tuning.tuned) is None:
        return
    trial = "" if tuned.best_trial is None else f": trial {tuned.best_trial}"
    yield from ("", f"# {settings_title(tuned)} of {name}, after {tuned.runs:,} runs{trial}")
    yield from settings_yaml(tuned).splitlines()
    yield from (f"# {each}" for each in filter(None, [tuning.in_words, *tuned.notes]))
    if ablation := tuning.ablation:
        yield from (f"# {each}" for each in ablation.notes)
        unit = score_unit(ablation)
        if ablation.path:
            yield f"# What each change gained in turn, on fresh runs, in {unit} (95% interval):"
        for change in ablation.path:
            gain = "no figure, since runs failed"
            if change.gain is not None:
                gain = f"{change.gain:z.2f} ({change.low:z.2f} to {change.high:z.2f})"
            yield f"#   {change_in_words(change)}: {gain}"


def _texts(figures: Iterable[float], form: Callable[[float], str]) -> list[str]:
    return ["-" if np.isnan(each) else form(each) for each in figures]


def _table(results: Results) -> Table:
    cells = results.cells
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("variant", overflow="fold")
    columns = {results.measure.mean_name: [f"{each:.3f}" for each in results.average]}
    if len(results.manifest.seeds) > 1:
        columns["best of seeds"] = _texts(cells.best_relative.mean(axis=0), "{:.3f}".format)
    columns["CPU s a run"] = _texts(results.seconds, seconds)
    if not results.measure.checked:
        columns["values"] = trust_marks(results.measure, results.names)
    for header in columns:
        table.add_column(header, justify="right", no_wrap=True)
    for place, name in enumerate(results.names[:MOST_VARIANTS]):
        table.add_row(Text(printable(name)), *(each[place] for each in columns.values()))
    return table
