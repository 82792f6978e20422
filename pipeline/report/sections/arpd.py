"""ARPD by variant, by class and by instance."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Section, Table
from pipeline.report.charts import draw_intervals
from pipeline.report.factors import Factors
from pipeline.report.results import Results
from pipeline.report.statistics.means import Intervals, group_means
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ties import settle
from pipeline.report.verdict import reference_of
from solvers.problems.shop import Floats


def arpd_section(results: Results, factors: Factors, classes: Sequence[str]) -> Section:
    intervals = Intervals(len(results.rows))
    ends = np.array([intervals.around(column) for column in results.cells.rpd.T])
    blocks: list[Block] = [
        f"A run's RPD is the percentage by which its makespan exceeds {reference_of(results)}. "
        "ARPD is its mean over the seeds of an instance, and then over the instances. "
        "Lower is better.",
        _summary(results, ends, intervals.method),
    ]
    if len(results.rows) > 1:
        caption = (
            f"The bars are {intervals.method}. They include the differences between instances, "
            "so two variants can differ significantly although their bars overlap."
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


def variant_columns(names: Sequence[str], values: Floats, mark: bool = True) -> list[Column]:
    """A column for each variant. `mark` makes the lowest of each row bold, unless all are."""
    values = settle(values)
    lowest = values == np.fmin.reduce(values, axis=1)[:, None]
    lowest &= mark & ~lowest.all(axis=1, keepdims=True)
    return [
        Column(name, values[:, at], bold=lowest[:, at], shown=at < MOST_VARIANTS)
        for at, name in enumerate(names)
    ]


def _summary(results: Results, ends: Floats, method: str) -> Table:
    cells, everywhere = results.cells, np.zeros(len(results.rows), dtype=np.int64)
    columns = [
        Column("variant", results.names, "text"),
        Column("ARPD", results.arpd, bold=results.arpd == results.arpd[0]),
    ]
    caption = ""
    if len(results.rows) > 1:
        columns += [Column("95% from", ends[:, 0]), Column("95% to", ends[:, 1])]
        caption += f"The intervals are {method}. "
    if len(results.manifest.seeds) > 1:
        columns.append(Column("best of seeds", cells.best_rpd.mean(axis=0)))
        columns.append(Column("deviation", group_means(cells.deviation, everywhere)[0]))
        caption += (
            "Best of seeds is the lowest RPD on an instance, and deviation the standard deviation "
            "between its seeds, both averaged over the instances. "
        )
    columns.append(Column("CPU seconds", group_means(cells.seconds, everywhere)[0]))
    columns.append(Column("runs", cells.runs.sum(axis=0), "whole"))
    return Table("arpd", "ARPD by variant", caption + "CPU seconds are per run.", columns)


def _draw(figure: Figure, results: Results, ends: Floats) -> None:
    few = slice(MOST_VARIANTS)
    draw_intervals(figure, results.names[few], results.arpd[few], ends[few], "ARPD (%)")


def _by_class(results: Results, factors: Factors, classes: Sequence[str]) -> list[Table]:
    cells, codes = results.cells, factors.combine(classes)
    keys = [
        Column(name, [*levels, "" if at else "all"], "text")
        for at, (name, levels) in enumerate(factors.describe(classes).items())
    ]
    keys.append(Column("instances", [*np.bincount(codes), len(codes)], "whole"))
    bold = "The lowest of a row is bold."
    measures = [("arpd", "ARPD", f"Mean over seeds, then over instances. {bold}", cells.rpd)]
    if len(results.manifest.seeds) > 1:
        measures += [
            (
                "best",
                "Best of seeds",
                f"Mean of each instance's lowest RPD. {bold}",
                cells.best_rpd,
            ),
            (
                "deviation",
                "Deviation",
                "Mean standard deviation of RPD between seeds.",
                cells.deviation,
            ),
        ]
    measures.append(("seconds", "CPU seconds", "Mean CPU time of a run.", cells.seconds))
    tables = []
    for name, title, caption, values in measures:
        means = np.vstack([group_means(values, codes), group_means(values, 0 * codes)])
        columns = keys + variant_columns(results.names, means, mark=bold in caption)
        tables.append(
            Table(
                f"{name}-by-class",
                f"{title} by class",
                caption,
                columns,
                keys=len(keys),
                total=True,
                folded=name != "arpd",
                most_rows=100,
            )
        )
    return tables


def _by_instance(results: Results) -> list[Table]:
    cells, instances = results.cells, results.instances
    keys = [
        Column("instance", [each.name for each in instances], "text"),
        Column("jobs", [each.jobs for each in instances], "whole"),
        Column("machines", [each.machines for each in instances], "whole"),
        Column("reference", cells.reference[:, 0], "whole"),
    ]
    source = ["this study" if each.best_known is None else "best known" for each in instances]
    keys += [Column("reference from", source, "text")] if len(set(source)) > 1 else []
    reference = f"The reference is {reference_of(results)}. The lowest of a row is bold."
    means = keys + variant_columns(results.names, cells.rpd)
    best = [
        replace(each, kind="whole") for each in variant_columns(results.names, cells.best_makespan)
    ]
    return [
        Table("rpd-by-instance", "RPD by instance", f"Mean over the seeds. {reference}", means),
        Table(
            "makespan-by-instance", "Best makespan by instance", reference, keys + best, folded=True
        ),
    ]
