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
from pipeline.report.quoted import untested_columns
from pipeline.report.results import Results
from pipeline.report.sections.columns import bold_note, first_few, value_columns, variant_columns
from pipeline.report.settings import Statistic
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.means import Intervals, group_means, overall_means
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.verdict import reference_note, reference_of
from pipeline.report.wording import listed
from pipeline.store.manifest import Holds
from pipeline.store.measure import Measure
from solvers.engine.shop import Floats

_MOST_INSTANCES_DRAWN = 300
_LONGEST_TICK = 12


#: For each figure that `columns` may name and a class has: its matrix in Cells, and its kind.
_FIGURES: dict[Statistic, tuple[str, Kind]] = {
    "arpd": ("relative", "real"),
    "best": ("best_relative", "real"),
    "worst": ("worst_relative", "real"),
    "deviation": ("deviation", "real"),
    "value": ("value", "tenths"),
    "seconds": ("seconds", "seconds"),
}
#: The kind of published table that can stand beside a figure.
_QUOTED: dict[Statistic, tuple[Holds, bool]] = {
    "arpd": ("rpds", False),
    "best": ("rpds", True),
    "value": ("values", False),
}


def arpd_section(results: Results, factors: Factors) -> Section:
    measure, average = results.measure, results.measure.mean_name
    ends, method = _intervals(results)
    blocks: list[Block] = [
        f"{_definition(results)} {average} is its mean over the seeds of an instance, and then "
        f"over the instances. Lower is better. {checking(measure, results.manifest.objective)}",
        summary_table(results, factors.settings.columns),
    ]
    if min(results.sample.shape) > 1:
        caption = (
            f"The bars are {method}. They include the differences between "
            f"{results.data_sets.noun}s, so two variants can differ significantly although their "
            f"bars overlap.{balance_note(results)}"
        )
        draw = partial(_draw, results=results, ends=ends)
        title = f"{average} with 95% intervals"
        blocks.append(Chart(average.lower(), title, caption + first_few(results), draw))
    blocks += class_tables(results, factors, factors.settings.columns)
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


def _intervals(results: Results) -> tuple[Floats, str]:
    intervals = Intervals(results.data_sets.count, results.data_sets.noun)
    return np.array([intervals.around(column) for column in results.sample.T]), intervals.method


def _explained(figures: Sequence[Statistic], measure: Measure) -> str:
    over = "on an instance, averaged over the instances."
    sentences = {
        "best": f"Best is the lowest {measure.name} among the seeds {over}",
        "worst": f"Worst is the highest {measure.name} among the seeds {over}",
        "deviation": f"Deviation is the standard deviation between the seeds {over}",
        "seconds": "CPU seconds are per run.",
    }
    return " ".join(sentences[each] for each in figures if each in sentences)


def _heading(figure: Statistic, measure: Measure) -> str:
    special = {
        "arpd": measure.mean_name,
        "value": f"mean {measure.words}",
        "seconds": "CPU seconds",
    }
    return special.get(figure, figure)


def summary_table(results: Results, chosen: Sequence[Statistic] | None) -> Table:
    cells, measure, average = results.cells, results.measure, results.average
    spread: list[Statistic] = ["best", "deviation"] if len(results.manifest.seeds) > 1 else []
    timed: list[Statistic] = [] if np.isnan(results.seconds).all() else ["seconds"]
    figures = list(dict.fromkeys(chosen or ["arpd", "interval", *spread, *timed, "runs"]))
    columns, caption = [Column("variant", results.names, "text")], ""
    for figure in figures:
        if figure == "arpd":
            columns.append(Column(measure.mean_name, average, bold=average == average.min()))
        elif figure == "runs":
            columns.append(Column("runs", cells.runs.sum(axis=0), "whole"))
        elif figure != "interval":
            matrix, kind = _FIGURES[figure]
            heading = _heading(figure, measure) + " of seeds" * (figure in ("best", "worst"))
            means = overall_means(getattr(cells, matrix))
            columns += value_columns([Column(heading, means, kind)], measure)
        elif results.data_sets.count > 1:
            ends, method = _intervals(results)
            if not results.data_sets.even:
                columns.append(Column(results.balanced_name, results.balanced))
            columns += [Column("95% from", ends[:, 0]), Column("95% to", ends[:, 1])]
            caption = f"The intervals are {method}.{balance_note(results)} "
    if not measure.checked:
        columns.append(Column("values", trust_marks(measure, results.names), "text"))
    if results.own_reference.any() or measure.indexed:
        caption += f"{reference_note(results)} "
    name = measure.mean_name
    return Table(
        name.lower(), f"{name} by variant", caption + _explained(figures, measure), columns
    )


def _draw(figure: Figure, results: Results, ends: Floats) -> None:
    few, label = slice(MOST_VARIANTS), axis(results.measure, results.balanced_name)
    draw_intervals(figure, results.names[few], results.balanced[few], ends[few], label)


def class_tables(
    results: Results, factors: Factors, chosen: Sequence[Statistic] | None
) -> list[Table]:
    """The main one first. There are none if all instances are of one class."""
    measure, codes = results.measure, factors.combine(factors.classes)
    if not codes.any():
        return []
    keys = [
        Column(name, [*levels, "" if at else "all"], "text")
        for at, (name, levels) in enumerate(factors.describe(factors.classes).items())
    ]
    keys.append(Column("instances", [*np.bincount(codes), len(codes)], "whole"))

    def own_columns(figure: Statistic, names: Sequence[str]) -> list[Column]:
        matrix, kind = _FIGURES[figure]
        values = getattr(results.cells, matrix)
        means = np.vstack([group_means(values, codes), overall_means(values)])
        return variant_columns(names, means, kind, figure not in ("deviation", "seconds"))

    def table(name: str, title: str, caption: str, figures: Sequence[Statistic]) -> Table:
        ends = [f" {_heading(each, measure)}" * (len(figures) > 1) for each in figures]
        kinds = [
            own_columns(figure, [variant + end for variant in results.names])
            for figure, end in zip(figures, ends, strict=True)
        ]
        columns = [column for of_variant in zip(*kinds, strict=True) for column in of_variant]
        if any(each.bold is not None and np.any(each.bold) for each in columns):
            caption += bold_note(
                results.names, f"The lowest of {'each kind in ' * bool(ends[0])}a row"
            )
        if figures[0] in _QUOTED and (
            more := untested_columns(results, *_QUOTED[figures[0]], codes)
        ):
            columns += more
            caption += (
                " Published figures that cannot be tested come last, and are never bold. They rest "
                "on their own instances and references."
            )
        columns = keys + value_columns(columns, measure)
        shape: dict[str, Any] = {"total": True, "folded": True, "most_rows": 100}
        return Table(f"{name}-by-class", f"{title} by class", caption, columns, len(keys), **shape)

    mean, main = "Mean over seeds, then over instances.", [e for e in chosen or () if e in _FIGURES]
    main = list(dict.fromkeys(main)) or ["arpd"]
    own = reference_note(results) if results.own_reference.any() or measure.indexed else ""
    caption = " ".join(filter(None, [mean, _explained(main, measure), own]))
    title = listed([_heading(each, measure) for each in main])
    first = table(measure.mean_name.lower(), title[0].upper() + title[1:], caption, main)
    tables = [replace(first, folded=False)]
    if len(results.manifest.seeds) > 1:
        best = f"Mean of each instance's lowest {measure.name}."
        deviation = f"Mean standard deviation of {measure.name} between seeds."
        tables.append(table("best", "Best of seeds", best, ["best"]))
        tables.append(table("deviation", "Deviation", deviation, ["deviation"]))
    tables.append(table(measure.objective, f"Mean {measure.words}", mean, ["value"]))
    if not np.isnan(results.seconds).all():
        tables.append(table("seconds", "CPU seconds", "Mean CPU time of a run.", ["seconds"]))
    return tables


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
    values = variant_columns(names, cells.value, "tenths" if results.is_quoted.any() else "whole")
    if len(results.manifest.seeds) > 1:
        reference = f"The best, mean and worst over the seeds. {reference}"
        each_kind = (
            variant_columns([f"{name} best" for name in names], cells.best_value, "whole"),
            variant_columns([f"{name} mean" for name in names], cells.value, "tenths"),
            variant_columns([f"{name} worst" for name in names], cells.worst_value, "whole"),
        )
        values = [column for three in zip(*each_kind, strict=True) for column in three]
        values = [each for each in values if not np.isnan(each.values).all()]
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
