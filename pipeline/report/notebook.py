"""The short form of the report, as a notebook shows a Status."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pipeline.report.notices import Notices, read_notices
from pipeline.report.results import Results, read_results
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.tuned import MOST_TUNINGS, tuning_verdict
from pipeline.report.verdict import reference_note, verdict
from pipeline.report.wording import counted, points, seconds, spelled
from pipeline.store.data_sets import with_data_sets
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy
from solvers.drawing.text import shorten
from solvers.errors import InputError
from solvers.notebook import element, output

if TYPE_CHECKING:
    from pipeline.study.status import Origin, Status

_MOST_STUDIES = 200
_LONGEST_CELL = 1000
_COUNTS = """
SELECT variant, count(*) FILTER (status = 'ok') AS ok, count(*) FILTER (status <> 'ok') AS failed
FROM runs WHERE phase = 'compare' GROUP BY variant
"""


def statuses_html(statuses: Sequence["Status"]) -> str:
    rows = [
        [each.name, each.state, *(f"{count:,}" for count in (each.planned, each.ok, each.failed))]
        for each in statuses
    ]
    return output(_table(["study", "state", "runs", "ok", "failed"], rows, _MOST_STUDIES, texts=2))


def status_html(status: "Status", origin: "Origin | None") -> str:
    counts = f"{counted(status.planned, 'run')}, {status.ok:,} ok, {status.failed:,} failed"
    parts = [element("p", f"{status.name}: {status.state}. {counts}.", "font-weight: bold")]
    if origin and status.state != "running":
        parts += _comparison(status, origin)
    settings = [
        [name, ", ".join(f"{key} = {spelled(value)}" for key, value in params.items())]
        for name, params in status.tuned.items()
    ]
    if settings:
        parts.append(_table(["tuned variant", "settings"], settings, MOST_TUNINGS, texts=2))
    return output(*parts)


def _comparison(status: "Status", origin: "Origin") -> list[str]:
    """Figures that are read now must not stand beside the counts of an earlier time."""
    try:
        store = Store(origin.folder.parents[1])  # STORE/studies/NAME
        study = store.study(status.name)
        parts = _findings(study, store)
        if study.manifest.updated_at == origin.updated_at:
            return parts
    except InputError:
        pass
    return [element("p", "The stored study has changed since. Ask shoplab.status for it again.")]


def _findings(study: StoredStudy, store: Store) -> list[str]:
    def read(snapshot: Snapshot) -> tuple[Results, Notices, str]:
        results = read_results(snapshot, manifest)
        return results, read_notices(snapshot, results, store), _ranking(snapshot, results)

    manifest = with_data_sets(study.manifest, store)
    results, notices, ranking = study.read(read)
    parts = [ranking]
    if results.names:
        parts.append(element("p", _legend(results), "font-size: smaller"))
    sentences = [*notices.fairness.qualify(verdict(results)), *tuning_verdict(results)]
    warnings = [f"Warning: {each}" for each in notices.warnings]
    return parts + [element("p", each) for each in (" ".join(sentences), *warnings, *notices.news)]


def _legend(results: Results) -> str:
    measure = results.measure
    meaning = "relative deviation index" if measure.indexed else "percentage above the reference"
    return f"{measure.mean_name} is the mean {meaning}. {reference_note(results)}"


def _ranking(snapshot: Snapshot, results: Results) -> str:
    """The comparison's runs by variant: the best first, and last those that have no figure."""
    measure, counts = results.measure, snapshot.query(_COUNTS).to_pylist()
    form = ",.8g" if measure.is_real else f",.{measure.decimals + 1}f"
    means = (results.cells.value / len(results.rows)).sum(axis=0)  # a sum first might overflow
    figures = {
        name: [
            points(results.average[place]),
            format(means[place], form),
            "" if np.isnan(results.seconds[place]) else seconds(results.seconds[place]),
        ]
        for place, name in enumerate(results.names)
    }
    for variant in results.manifest.variants:
        figures.setdefault(variant.name, ["", "", ""])
    by_variant, rows = {each["variant"]: each for each in counts}, []
    for name, cells in figures.items():
        runs = by_variant.get(name, {"ok": 0, "failed": 0})
        mark = " (on trust)" if name in measure.on_trust else ""
        rows.append([name + mark, *cells, f"{runs['ok']:,}", f"{runs['failed']:,}"])
    header = ["variant", measure.mean_name, f"mean {measure.words}", "CPU s a run", "ok", "failed"]
    return _table(header, rows, MOST_VARIANTS, texts=1)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], most: int, texts: int) -> str:
    """The first `texts` columns hold words, and the others numbers."""

    def line(tag: str, cells: Iterable[str]) -> str:
        shown = (
            element(tag, shorten(cell, _LONGEST_CELL), f"text-align: {sides[place >= texts]}")
            for place, cell in enumerate(cells)
        )
        return f"<tr>{''.join(shown)}</tr>"

    sides = "left", "right"
    body = "".join(line("td", row) for row in rows[:most])
    rest = element("p", f"And {len(rows) - most:,} more.") if len(rows) > most else ""
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{rest}"
