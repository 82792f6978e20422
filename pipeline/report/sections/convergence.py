"""ARPD against the time or the evaluations spent, from the runs' best-so-far curves."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Chart, Column, Section, Table
from pipeline.report.charts import Series, draw_lines, use_log_x
from pipeline.report.results import Results
from pipeline.report.sections.arpd import first_few
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.store.snapshot import Snapshot

#: The curves are read at this many places for each factor of ten.
_PER_DECADE = 24


class Axis(NamedTuple):
    name: str
    label: str
    curve: str  # the column of a run's points
    total: str  # the column of all that it spent
    scale: str  # SQL for the factor from those to the axis


SECONDS = Axis("time", "CPU seconds", "curve_seconds", "cpu_seconds", "1")
BY_SIZE = SECONDS._replace(
    label="CPU milliseconds / (jobs x machines)", scale="1000 / jobs / machines"
)
EVALUATIONS = Axis("evaluations", "evaluations", "curve_evaluations", "evaluations", "1")

# A run's RPD at a moment is its final RPD plus the improvements still to come. So each point
# adds its gain to one place on the axis, and no run is read at more places than it has points.
_GAINS = """
WITH finished AS NOT MATERIALIZED (
    SELECT * FROM runs WHERE phase = 'compare' AND status = 'ok' AND list_contains(?, variant)
), cells AS (
    SELECT variant, instance_digest, count(*) AS seeds FROM finished
    GROUP BY variant, instance_digest HAVING count(rpd) = count(*)
    QUALIFY count(*) OVER (PARTITION BY instance_digest) = ?
), weighted AS (
    SELECT variant, rpd, reference, makespan, 1 / seeds AS weight, {scale} AS scale,
        coalesce({total}, 0) AS total,
        CASE WHEN len({curve}) > 0 THEN {curve} ELSE [total] END AS moments,
        CASE WHEN len({curve}) > 0 THEN curve_makespan ELSE [makespan] END AS levels
    FROM finished JOIN cells USING (variant, instance_digest) WHERE list_contains(?, variant)
), points AS (
    SELECT variant, rpd, reference, weight, scale,
        unnest(list_append(moments, greatest(total, moments[-1]))) AS moment,
        unnest(list_append(levels, makespan)) AS level,
        unnest(list_prepend(NULL, levels)) AS before
    FROM weighted
)
SELECT variant, ceil(log10(greatest(moment * scale, 1e-9)) * {per_decade} - 1e-9)::INTEGER AS place,
    coalesce(sum(weight * 100 * (before - level) / nullif(reference, 0)), 0) AS gain,
    coalesce(sum(weight) FILTER (before IS NULL), 0) AS begun,
    coalesce(sum(weight * rpd) FILTER (before IS NULL), 0) AS final
FROM points GROUP BY ALL ORDER BY variant, place
"""


def convergence_section(snapshot: Snapshot, results: Results) -> Section:
    budget = results.manifest.budget
    sizes = {instance.jobs * instance.machines for instance in results.instances}
    axes = [BY_SIZE if "ms_per_operation" in budget and len(sizes) > 1 else SECONDS]
    axes += [EVALUATIONS] if "evaluations" in budget else []
    section = Section("convergence", "RPD against time")
    for axis in axes:
        if lines := read_curves(snapshot, results, axis):
            title = f"ARPD against {axis.name}"
            caption = (
                "The mean RPD of the best schedule so far. A line starts once every run has a "
                "schedule, so each point rests on all runs; a run that has ended keeps its result. "
                "The mark is where the last run ended."
            )
            draw = partial(_draw, lines=lines, axis=axis)
            columns = [
                Column("variant", [line.name for line in lines for _ in line.x], "text"),
                Column(axis.label, np.concatenate([line.x for line in lines]), "general"),
                Column("ARPD", np.concatenate([line.y for line in lines])),
            ]
            section.blocks.append(Chart(title, title, caption + first_few(results), draw))
            note = "Each ARPD holds until the next row."
            section.blocks.append(
                Table(title, f"{title}, in numbers", note, columns, folded=True, most_rows=80)
            )
    return section


def read_curves(snapshot: Snapshot, results: Results, axis: Axis) -> list[Series]:
    shown = results.names[:MOST_VARIANTS]
    sql = _GAINS.format(per_decade=_PER_DECADE, **axis._asdict())
    rows = defaultdict(list)
    for row in snapshot.query(sql, [results.names, len(results.names), shown]).to_pylist():
        rows[row["variant"]].append((row["place"], row["gain"], row["begun"], row["final"]))
    lines = []
    for name in filter(rows.__contains__, shown):
        place, gain, begun, final = np.array(rows[name], dtype=float).T
        to_come = np.append(np.cumsum(gain[:0:-1])[::-1], 0)
        start = np.flatnonzero(begun)[-1]
        kept = start + np.flatnonzero(gain[start:])
        kept = np.unique([start, *kept, len(place) - 1])
        arpd = (final.sum() + to_come) / begun.sum()
        if place[-1] > -9 * _PER_DECADE:  # else nothing was counted, as by a user's program
            lines.append(Series(name, 10 ** (place[kept] / _PER_DECADE), arpd[kept]))
    return lines


def _draw(figure: Figure, lines: list[Series], axis: Axis) -> None:
    panels = draw_lines(figure, lines, axis.label, "ARPD (%)", style="steps")
    end = max(line.x[-1] for line in lines)
    start = max(min(line.x[0] for line in lines), min(end / 1e4, *(line.x[-1] for line in lines)))
    use_log_x(panels[-1], min(start / 1.2, end / 10), end * 1.3)
