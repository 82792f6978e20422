"""ARPD or ARDI by variant, by class and by instance."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Kind, Section, Table
from pipeline.report.charts import Series, draw_intervals, draw_lines, mark_levels
from pipeline.report.factors import Factors
from pipeline.report.measure_words import axis, capitalised, checking, trust_marks
from pipeline.report.results import Results
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.means import Intervals, group_means, overall_means
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ties import DUST, settle
from pipeline.report.verdict import reference_note, reference_of
from pipeline.store.measure import Measure
from solvers.engine.shop import Floats

_MOST_INSTANCES_DRAWN = 300
_LONGEST_TICK = 12


def arpd_section(results: Results, factors: Factors, classes: Sequence[str]) -> Section:
    measure, average = results.measure, results.measure.mean_name
    intervals = Intervals(results.data_sets.count, results.data_sets.noun)
    ends = np.array([intervals.around(column) for column in results.sample.T])
    blocks: list[Block] = [
        f"{_definition(results)} {average} is its mean over the seeds of an instance, and then "
        f"over the instances. Lower is better. {checking(measure, results.manifest.objective)}",
        _summary(results, ends, intervals.method),
    ]
    if min(results.sample.shape) > 1:
        caption = (
            f"The bars are {intervals.method}. They include the differences between "
            f"{results.data_sets.noun}s, so two variants can differ significantly although their "
            f"bars overlap.{balance_note(results)}"
        )
        draw = partial(_draw, results=results, ends=ends)
        title = f"{average} with 95% intervals"
        blocks.append(Chart(average.lower(), title, caption + first_few(results), draw))
    if factors.count(classes) > 1:
        blocks += _by_class(results, factors, classes)
    return Section(average.lower(), average, [*blocks, *_by_instance(results)])


def _definition(results: Results) -> str:
    words = results.measure.words
    if results.measure.indexed:
        why = " It stands in for the RPD, which needs a best value well above 0."
        return (
            f"A run's RDI is the relative deviation index of its {words}: 100 * (value - best) / "
            f"(worst - best), or 0 where the two are equal.{why} {reference_note(results)}"
        )
    return f"A run's RPD is the percentage by which its {words} exceeds {reference_of(results)}."


def first_few(results: Results) -> str:
    """For the caption of a chart that cannot hold every variant."""
    if len(results.names) <= MOST_VARIANTS:
        return ""
    return f" Shown are the best {MOST_VARIANTS} of {len(results.names):,} variants."


def bold_note(names: Sequence[str], what: str = "The lowest of a row") -> str:
    """For the caption of a table with `variant_columns`."""
    return f" {what} is bold." if len(names) > 1 else ""


def variant_columns(
    names: Sequence[str], values: Floats, kind: Kind = "real", mark: bool = True
) -> list[Column]:
    """A column for each variant. `mark` makes the lowest of each row bold, unless all are."""
    values = settle(values, dust=DUST if kind == "real" else 0)  # a value may well be 1e-12
    lowest = values == np.fmin.reduce(values, axis=1)[:, None]
    lowest &= mark & ~lowest.all(axis=1, keepdims=True)
    return [
        Column(name, values[:, at], kind, bold=lowest[:, at], shown=at < MOST_VARIANTS)
        for at, name in enumerate(names)
    ]


def value_columns(columns: list[Column], measure: Measure) -> list[Column]:
    """Columns of whole values, or of their means in tenths, with the objective's decimals."""
    if not (measure.decimals or measure.is_real):
        return columns
    kind: Kind = "digits" if measure.is_real else "real"
    return [
        replace(each, kind=kind, decimals=measure.decimals + (each.kind == "tenths"))
        if each.kind in ("whole", "tenths")
        else each
        for each in columns
    ]


def _summary(results: Results, ends: Floats, method: str) -> Table:
    cells, average = results.cells, results.measure.mean_name
    columns = [
        Column("variant", results.names, "text"),
        Column(average, results.average, bold=results.average == results.average[0]),
    ]
    caption = ""
    if results.data_sets.count > 1:
        if not results.data_sets.even:
            columns.append(Column(results.balanced_name, results.balanced))
        columns += [Column("95% from", ends[:, 0]), Column("95% to", ends[:, 1])]
        caption += f"The intervals are {method}.{balance_note(results)} "
    if len(results.manifest.seeds) > 1:
        columns.append(Column("best of seeds", cells.best_relative.mean(axis=0)))
        columns.append(Column("deviation", overall_means(cells.deviation)))
        caption += (
            f"Best of seeds is the lowest {results.measure.name} on an instance, and deviation the "
            "standard deviation between its seeds, both averaged over the instances. "
        )
    columns.append(Column("CPU seconds", results.seconds, "seconds"))
    columns.append(Column("runs", cells.runs.sum(axis=0), "whole"))
    if not results.measure.checked:
        columns.append(Column("values", trust_marks(results.measure, results.names), "text"))
    if results.own_reference.any() or results.measure.indexed:
        caption += f"{reference_note(results)} "
    return Table(
        average.lower(), f"{average} by variant", caption + "CPU seconds are per run.", columns
    )


def _draw(figure: Figure, results: Results, ends: Floats) -> None:
    few, label = slice(MOST_VARIANTS), axis(results.measure, results.balanced_name)
    draw_intervals(figure, results.names[few], results.balanced[few], ends[few], label)


def _by_class(results: Results, factors: Factors, classes: Sequence[str]) -> list[Table]:
    cells, codes, measure = results.cells, factors.combine(classes), results.measure
    keys = [
        Column(name, [*levels, "" if at else "all"], "text")
        for at, (name, levels) in enumerate(factors.describe(classes).items())
    ]
    keys.append(Column("instances", [*np.bincount(codes), len(codes)], "whole"))

    def table(name: str, title: str, caption: str, values: Floats, kind: Kind = "real") -> Table:
        means = np.vstack([group_means(values, codes), overall_means(values)])
        mark = values is not cells.deviation and values is not cells.seconds
        columns = value_columns(variant_columns(results.names, means, kind, mark), measure)
        caption += bold_note(results.names) if mark else ""
        folded = values is not cells.relative
        shape: dict[str, Any] = {"total": True, "folded": folded, "most_rows": 100}
        return Table(
            f"{name}-by-class", f"{title} by class", caption, keys + columns, len(keys), **shape
        )

    mean = "Mean over seeds, then over instances."
    own = f" {reference_note(results)}" if results.own_reference.any() or measure.indexed else ""
    tables = [table(measure.mean_name.lower(), measure.mean_name, mean + own, cells.relative)]
    if len(results.manifest.seeds) > 1:
        best = f"Mean of each instance's lowest {measure.name}."
        deviation = f"Mean standard deviation of {measure.name} between seeds."
        tables.append(table("best", "Best of seeds", best, cells.best_relative))
        tables.append(table("deviation", "Deviation", deviation, cells.deviation))
    return [
        *tables,
        table(measure.objective, f"Mean {measure.words}", mean, cells.value, "tenths"),
        table("seconds", "CPU seconds", "Mean CPU time of a run.", cells.seconds, "seconds"),
    ]


def _by_instance(results: Results) -> list[Block]:
    cells, instances, names = results.cells, results.instances, results.names
    measure, scale = results.measure, results.measure.name
    keys = [Column("instance", [each.name for each in instances], "text")]
    if instances[0].jobs:  # an opaque one has no size
        keys.append(Column("jobs", [each.jobs for each in instances], "whole"))
        keys.append(Column("machines", [each.machines for each in instances], "whole"))
    ends = {"best": cells.reference, "worst": cells.worst}
    ends = ends if measure.indexed else {"reference": cells.reference}
    keys += value_columns([Column(key, end[:, 0], "whole") for key, end in ends.items()], measure)
    source = [
        "best known" if each.best_known == reference else "this study"
        for each, reference in zip(instances, cells.reference[:, 0].tolist(), strict=True)
    ]
    keys += [Column("reference from", source, "text")] if len(set(source)) > 1 else []
    reference = reference_note(results)
    caption = f"Mean over the seeds. {reference}"
    means = keys + variant_columns(names, cells.relative)
    blocks: list[Block] = [
        Table(
            f"{measure.scale}-by-instance",
            f"{scale} by instance",
            caption + bold_note(names),
            means,
        )
    ]
    if 1 < len(instances) <= _MOST_INSTANCES_DRAWN:
        draw = partial(_draw_instances, results=results)
        title = f"{scale} on each instance"
        blocks.insert(
            0, Chart(f"{measure.scale}-by-instance", title, caption + first_few(results), draw)
        )
    values = variant_columns(names, cells.best_value, "whole")
    if len(results.manifest.seeds) > 1:
        reference = f"The best, mean and worst over the seeds. {reference}"
        each_kind = (
            variant_columns([f"{name} best" for name in names], cells.best_value, "whole"),
            variant_columns([f"{name} mean" for name in names], cells.value, "tenths"),
            variant_columns([f"{name} worst" for name in names], cells.worst_value, "whole"),
        )
        values = [column for three in zip(*each_kind, strict=True) for column in three]
    caption = reference + bold_note(names, "The lowest of each kind in a row")
    name, title = f"{measure.objective}-by-instance", f"{capitalised(measure)} by instance"
    columns = keys + value_columns(values, measure)
    return [*blocks, Table(name, title, caption, columns, folded=len(names) > 1)]


def _draw_instances(figure: Figure, results: Results) -> None:
    places = np.arange(len(results.rows), dtype=float)
    shown = enumerate(results.names[:MOST_VARIANTS])
    lines = [Series(name, places, results.cells.relative[:, at]) for at, name in shown]
    along, ticks = "instance", [each.name for each in results.instances]
    if max(map(len, ticks)) > _LONGEST_TICK:
        along, ticks = "instances in the order of the table", [f"{at + 1:.0f}" for at in places]
        if results.instances[0].jobs:
            along += " (jobs x machines)"
            ticks = [f"{each.jobs}x{each.machines}" for each in results.instances]
    label = axis(results.measure, results.measure.name)
    mark_levels(draw_lines(figure, lines, along, label, style="dots")[-1], ticks)
