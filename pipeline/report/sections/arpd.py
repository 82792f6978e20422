"""ARPD by variant, by class and by instance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Kind, Section, Table
from pipeline.report.charts import Series, draw_intervals, draw_lines, mark_levels
from pipeline.report.factors import Factors
from pipeline.report.results import Results
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.means import Intervals, group_means, overall_means
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ties import settle
from pipeline.report.verdict import reference_of
from solvers.engine.shop import Floats

_MOST_INSTANCES_DRAWN = 300
_LONGEST_TICK = 12


def arpd_section(results: Results, factors: Factors, classes: Sequence[str]) -> Section:
    intervals = Intervals(results.data_sets.count, results.data_sets.noun)
    ends = np.array([intervals.around(column) for column in results.sample.T])
    blocks: list[Block] = [
        f"A run's RPD is the percentage by which its makespan exceeds {reference_of(results)}. "
        "ARPD is its mean over the seeds of an instance, and then over the instances. "
        "Lower is better.",
        _summary(results, ends, intervals.method),
    ]
    if min(results.sample.shape) > 1:
        caption = (
            f"The bars are {intervals.method}. They include the differences between "
            f"{results.data_sets.noun}s, so two variants can differ significantly although their "
            f"bars overlap.{balance_note(results)}"
        )
        draw = partial(_draw, results=results, ends=ends)
        blocks.append(Chart("arpd", "ARPD with 95% intervals", caption + first_few(results), draw))
    if factors.count(classes) > 1:
        blocks += _by_class(results, factors, classes)
    return Section("arpd", "ARPD", [*blocks, *_by_instance(results)])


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
    values = settle(values)
    lowest = values == np.fmin.reduce(values, axis=1)[:, None]
    lowest &= mark & ~lowest.all(axis=1, keepdims=True)
    return [
        Column(name, values[:, at], kind, bold=lowest[:, at], shown=at < MOST_VARIANTS)
        for at, name in enumerate(names)
    ]


def _summary(results: Results, ends: Floats, method: str) -> Table:
    cells = results.cells
    columns = [
        Column("variant", results.names, "text"),
        Column("ARPD", results.arpd, bold=results.arpd == results.arpd[0]),
    ]
    caption = ""
    if results.data_sets.count > 1:
        if not results.data_sets.even:
            columns.append(Column(results.balanced_name, results.balanced))
        columns += [Column("95% from", ends[:, 0]), Column("95% to", ends[:, 1])]
        caption += f"The intervals are {method}.{balance_note(results)} "
    if len(results.manifest.seeds) > 1:
        columns.append(Column("best of seeds", cells.best_rpd.mean(axis=0)))
        columns.append(Column("deviation", overall_means(cells.deviation)))
        caption += (
            "Best of seeds is the lowest RPD on an instance, and deviation the standard deviation "
            "between its seeds, both averaged over the instances. "
        )
    columns.append(Column("CPU seconds", results.seconds, "seconds"))
    columns.append(Column("runs", cells.runs.sum(axis=0), "whole"))
    if results.own_reference.any():
        caption += f"The reference is {reference_of(results)}. "
    return Table("arpd", "ARPD by variant", caption + "CPU seconds are per run.", columns)


def _draw(figure: Figure, results: Results, ends: Floats) -> None:
    few, axis = slice(MOST_VARIANTS), f"{results.balanced_name} (%)"
    draw_intervals(figure, results.names[few], results.balanced[few], ends[few], axis)


def _by_class(results: Results, factors: Factors, classes: Sequence[str]) -> list[Table]:
    cells, codes = results.cells, factors.combine(classes)
    keys = [
        Column(name, [*levels, "" if at else "all"], "text")
        for at, (name, levels) in enumerate(factors.describe(classes).items())
    ]
    keys.append(Column("instances", [*np.bincount(codes), len(codes)], "whole"))

    def table(name: str, title: str, caption: str, values: Floats, kind: Kind = "real") -> Table:
        means = np.vstack([group_means(values, codes), overall_means(values)])
        mark = name not in ("deviation", "seconds")
        columns = variant_columns(results.names, means, kind, mark)
        caption += bold_note(results.names) if mark else ""
        shape: dict[str, Any] = {"total": True, "folded": name != "arpd", "most_rows": 100}
        return Table(
            f"{name}-by-class", f"{title} by class", caption, keys + columns, len(keys), **shape
        )

    mean = "Mean over seeds, then over instances."
    own = f" The reference is {reference_of(results)}." if results.own_reference.any() else ""
    tables = [table("arpd", "ARPD", mean + own, cells.rpd)]
    if len(results.manifest.seeds) > 1:
        best = "Mean of each instance's lowest RPD."
        deviation = "Mean standard deviation of RPD between seeds."
        tables.append(table("best", "Best of seeds", best, cells.best_rpd))
        tables.append(table("deviation", "Deviation", deviation, cells.deviation))
    return [
        *tables,
        table("makespan", "Mean makespan", mean, cells.makespan, "tenths"),
        table("seconds", "CPU seconds", "Mean CPU time of a run.", cells.seconds, "seconds"),
    ]


def _by_instance(results: Results) -> list[Block]:
    cells, instances, names = results.cells, results.instances, results.names
    keys = [
        Column("instance", [each.name for each in instances], "text"),
        Column("jobs", [each.jobs for each in instances], "whole"),
        Column("machines", [each.machines for each in instances], "whole"),
        Column("reference", cells.reference[:, 0], "whole"),
    ]
    source = ["this study" if each.best_known is None else "best known" for each in instances]
    keys += [Column("reference from", source, "text")] if len(set(source)) > 1 else []
    reference = f"The reference is {reference_of(results)}."
    caption = f"Mean over the seeds. {reference}"
    means = keys + variant_columns(names, cells.rpd)
    blocks: list[Block] = [
        Table("rpd-by-instance", "RPD by instance", caption + bold_note(names), means)
    ]
    if 1 < len(instances) <= _MOST_INSTANCES_DRAWN:
        draw = partial(_draw_instances, results=results)
        title = "RPD on each instance"
        blocks.insert(0, Chart("rpd-by-instance", title, caption + first_few(results), draw))
    makespans = variant_columns(names, cells.best_makespan, "whole")
    if len(results.manifest.seeds) > 1:
        reference = f"The best, mean and worst over the seeds. {reference}"
        each_kind = (
            variant_columns([f"{name} best" for name in names], cells.best_makespan, "whole"),
            variant_columns([f"{name} mean" for name in names], cells.makespan, "tenths"),
            variant_columns([f"{name} worst" for name in names], cells.worst_makespan, "whole"),
        )
        makespans = [column for three in zip(*each_kind, strict=True) for column in three]
    caption = reference + bold_note(names, "The lowest of each kind in a row")
    title, folded = "Makespan by instance", len(names) > 1
    return [*blocks, Table("makespan-by-instance", title, caption, keys + makespans, folded=folded)]


def _draw_instances(figure: Figure, results: Results) -> None:
    places = np.arange(len(results.rows), dtype=float)
    shown = enumerate(results.names[:MOST_VARIANTS])
    lines = [Series(name, places, results.cells.rpd[:, at]) for at, name in shown]
    axis, ticks = "instance", [each.name for each in results.instances]
    if max(map(len, ticks)) > _LONGEST_TICK:
        axis = "instances in the order of the table (jobs x machines)"
        ticks = [f"{each.jobs}x{each.machines}" for each in results.instances]
    mark_levels(draw_lines(figure, lines, axis, "RPD (%)", style="dots")[-1], ticks)
