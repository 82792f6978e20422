"""ARPD or ARDI against the time or the evaluations spent, from the runs' best-so-far curves."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pipeline.report import measure_words
from pipeline.report.blocks import Chart, Column, Section, Table
from pipeline.report.charts import Series, draw_lines, use_log_x
from pipeline.report.results import Results
from pipeline.report.sections.columns import first_few, variant_columns
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.store.measure import index_sql, percent_sql
from pipeline.store.snapshot import Snapshot

#: The curves are read at these multiples of each power of ten, and the table shows some of them.
_MULTIPLES = np.concatenate([np.arange(10, 20) / 10, np.arange(8, 20) / 4, np.arange(10, 20) / 2])
_SHOWN, _MOST_ROWS = (1, 2, 5), 16


class Axis(NamedTuple):
    name: str
    label: str
    curve: str  # the column of a run's points
    total: str  # the column of all that it spent
    factor: str  # SQL for the factor from those to the axis


SECONDS = Axis("time", "CPU seconds", "curve_seconds", "cpu_seconds", "1")
BY_SIZE = SECONDS._replace(
    label="CPU milliseconds / (jobs x machines)", factor="1000 / jobs / machines"
)
EVALUATIONS = Axis("evaluations", "evaluations", "curve_evaluations", "evaluations", "1")

# A run's figure at a moment is its final one plus the improvements still to come. So each point
# adds its gain to one place on the axis, and no run is read at more places than it has points.
_GAINS = """
WITH finished AS NOT MATERIALIZED (
    SELECT * FROM runs WHERE phase = 'compare' AND status = 'ok' AND list_contains(?, variant)
), cells AS (
    SELECT variant, instance_digest, count(*) AS seeds FROM finished
    GROUP BY variant, instance_digest
    QUALIFY count(*) OVER (PARTITION BY instance_digest) = ?
), weighted AS (
    SELECT variant, relative, reference, best, worst, value, 1 / seeds AS weight,
        {factor} AS factor,
        coalesce({total}, 0) AS total,
        CASE WHEN len({curve}) > 0 THEN {curve} ELSE [total] END AS moments,
        CASE WHEN len({curve}) > 0 THEN curve_value ELSE [value] END AS levels
    FROM finished JOIN cells USING (variant, instance_digest) WHERE list_contains(?, variant)
), points AS (
    SELECT variant, relative, reference, best, worst, weight, factor,
        unnest(list_append(moments, greatest(total, moments[-1]))) AS moment,
        unnest(list_append(levels, value)) AS level,
        unnest(list_prepend(NULL, levels)) AS before
    FROM weighted
), placed AS (
    SELECT *, greatest(moment * factor, 1e-9) AS x, floor(log10(x)) AS power,
        x / 10 ** power * (1 - 1e-12) AS multiple
    FROM points
)
SELECT variant,
    (32 * power + ceil(least(10 * multiple - 10, 4 * multiple + 2, 2 * multiple + 12)))::INTEGER
        AS place,  -- the first of _MULTIPLES that is not below it
    max(x) AS latest,
    coalesce(sum(weight * {gain}), 0) AS gain,
    coalesce(sum(weight) FILTER (before IS NULL), 0) AS begun,
    coalesce(sum(weight * relative) FILTER (before IS NULL), 0) AS final
FROM placed GROUP BY ALL ORDER BY variant, place
"""
_RPD_GAIN = percent_sql("before - level")
# A poor start counts as 100, or an instance whose runs end close together would drown the others.
_BEFORE, _AFTER = (
    f"CASE WHEN {each} <= best THEN 0 WHEN {each} >= worst THEN 100 ELSE {index_sql(each)} END"
    for each in ("before", "level")
)
_RDI_GAIN = f"({_BEFORE} - {_AFTER})"


def convergence_section(snapshot: Snapshot, results: Results) -> Section:
    budget = results.manifest.budget
    sizes = {instance.jobs * instance.machines for instance in results.instances}
    axes = [BY_SIZE if "ms_per_operation" in budget and len(sizes) > 1 else SECONDS]
    axes += [EVALUATIONS] if "evaluations" in budget else []
    results = results.without_quoted()
    measure, average = results.measure, results.measure.mean_name
    section = Section("convergence", f"{measure.name} against time")
    capped = " A value above the comparison's worst result counts as 100." * measure.indexed
    for axis in axes:
        if lines := read_curves(snapshot, results, axis):
            title = f"{average} against {axis.name}"
            caption = (
                f"The mean {measure.name} of the best schedule so far. A line starts once every "
                "run has a schedule, so each point rests on all runs; a run that has ended keeps "
                f"its result. The mark is where the last run ended.{capped}"
            )
            draw = partial(_draw, lines=lines, x=axis.label, y=measure_words.axis(measure, average))
            columns = [
                Column("variant", [line.name for line in lines for _ in line.x], "text"),
                Column(axis.label, np.concatenate([line.x for line in lines]), "general"),
                Column(average, np.concatenate([line.y for line in lines])),
            ]
            section.blocks.append(Chart(title, title, caption + first_few(results), draw))
            note = (
                f"A dash: not every run had a schedule yet.{capped} The CSV file has every point "
                "of the lines."
            )
            extract = _extract(lines, axis.label)
            section.blocks.append(
                Table(title, f"{title}, in numbers", note, extract, folded=True, in_full=columns)
            )
    return section


def _extract(lines: list[Series], x: str) -> list[Column]:
    """All variants side by side, at round moments and at the end."""
    start, end = min(line.x[0] for line in lines), max(line.x[-1] for line in lines)
    rounds = (float(f"{each}e{power}") for power in range(-9, 19) for each in _SHOWN)
    moments = [*(each for each in rounds if start <= each < end), end][-_MOST_ROWS:]
    means = [
        np.append(np.nan, line.y)[np.searchsorted(line.x, moments, side="right")] for line in lines
    ]
    names = [line.name for line in lines]
    return [Column(x, moments, "general"), *variant_columns(names, np.column_stack(means))]


def read_curves(snapshot: Snapshot, results: Results, axis: Axis) -> list[Series]:
    shown = results.names[:MOST_VARIANTS]
    formula = _RDI_GAIN if results.measure.indexed else _RPD_GAIN
    sql = _GAINS.format(gain=formula, **axis._asdict())
    rows = defaultdict(list)
    for row in snapshot.query(sql, [results.names, len(results.names), shown]).to_pylist():
        rows[row["variant"]].append(
            (row["place"], row["gain"], row["begun"], row["final"], row["latest"])
        )
    lines = []
    for name in filter(rows.__contains__, shown):
        place, gain, begun, final, latest = np.array(rows[name], dtype=float).T
        to_come = np.append(np.cumsum(gain[:0:-1])[::-1], 0)
        start = np.flatnonzero(begun)[-1]
        kept = start + np.flatnonzero(gain[start:])
        kept = np.unique([start, *kept, len(place) - 1])
        means = (final.sum() + to_come) / begun.sum()
        if latest[-1] > 1e-9:  # else nothing was counted, as by a user's program
            powers, multiples = np.divmod(place[kept].astype(int), len(_MULTIPLES))
            moments = [
                float(f"{_MULTIPLES[m]}e{p}") for m, p in zip(multiples, powers, strict=True)
            ]
            lines.append(Series(name, np.minimum(moments, latest[-1]), means[kept]))
    return lines


def _draw(figure: Figure, lines: list[Series], x: str, y: str) -> None:
    panels = draw_lines(figure, lines, x, y, style="steps")
    end = max(line.x[-1] for line in lines)
    start = max(min(line.x[0] for line in lines), min(end / 1e4, *(line.x[-1] for line in lines)))
    use_log_x(panels[-1], min(start / 1.2, end / 10), end * 1.3)
