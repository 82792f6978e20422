"""Interaction plots: ARPD or ARDI by the levels of an instance factor or a grid's parameter."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Section, Table
from pipeline.report.charts import Series, draw_lines, mark_levels, places_of
from pipeline.report.factors import Factors, Grouping, group
from pipeline.report.measure_words import axis
from pipeline.report.results import Results
from pipeline.report.sections.columns import bold_note, first_few, variant_columns
from pipeline.report.statistics.means import group_means
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ties import settle
from pipeline.report.wording import spelled
from pipeline.store.measure import Measure
from solvers.drawing.canvas import COLOURS
from solvers.engine.shop import Floats

#: Of each kind, unless the study names them.
_MOST_PLOTS = 6
_MOST_LEVELS = 200


def interaction_section(results: Results, factors: Factors) -> Section:
    named = factors.settings.factors
    families: dict[tuple[str, str], list[int]] = defaultdict(list)
    for place, variant in enumerate(results.variants):
        for parameter in variant.grid:
            families[variant.family or variant.name, parameter].append(place)
    grids = [
        (family, parameter)
        for (family, parameter), members in families.items()
        if len({spelled(results.variants[member].grid[parameter]) for member in members}) > 1
    ]
    chosen = factors.varying[:_MOST_PLOTS] if named is None else list(dict.fromkeys(named))
    grids = grids[:_MOST_PLOTS] if named is None else [each for each in grids if each[1] in named]
    blocks: list[Block] = []
    for name in chosen:
        if len(factors[name].levels) > 1:
            blocks += _named(
                name, factors, _by_factor(results, factors.settings.label(name), factors[name])
            )
        elif not any(name == parameter for _, parameter in grids):
            blocks.append(f"There is no plot over {name}: it has one level in the runs compared.")
    for family, parameter in grids:
        found = _by_parameter(results, factors, family, parameter, families[family, parameter])
        blocks += _named(parameter, factors, found)
    return Section("factors", "Factors", blocks)


def _named(factor: str, factors: Factors, blocks: list[Block]) -> list[Block]:
    """A label changes no file's name."""
    label = factors.settings.label(factor)
    return [
        replace(each, name=each.name.removesuffix(label) + factor)
        if isinstance(each, Table | Chart)
        else each
        for each in blocks
    ]


def _by_factor(results: Results, name: str, grouping: Grouping) -> list[Block]:
    means = group_means(results.cells.relative, grouping.codes)
    caption = "Each point is a mean over the instances with that level."
    if len(results.names) > 1:
        caption += " Where lines are not parallel, the gap between variants depends on it."
    caption += first_few(results)
    count = Column("instances", np.bincount(grouping.codes), "whole")
    title = f"{results.measure.mean_name} by {name}"
    columns = [count, *variant_columns(results.names, means)]
    lines, note = results.names, bold_note(results.names)
    return _plot(
        results.measure, title, caption, name, grouping.levels, "", lines, means, columns, note
    )


def _by_parameter(
    results: Results, factors: Factors, family: str, parameter: str, members: list[int]
) -> list[Block]:
    def grouping_by(name: str) -> Grouping:
        return group([spelled(results.variants[member].grid[name]) for member in members])

    along, relative = grouping_by(parameter), results.cells.relative[:, members]
    others = [name for name in results.variants[members[0]].grid if name != parameter]
    others = [name for name in others if 1 < len(grouping_by(name).levels) <= MOST_VARIANTS]
    splits = [name for name in factors.varying if len(factors[name].levels) <= len(COLOURS)]
    caption = f"Each point is a mean over the variants of {family} with that value"
    if others:
        key, across = others[0], grouping_by(others[0])
        averages = np.where(
            across.codes[:, None] == np.arange(len(across.levels)),
            relative.mean(axis=0)[:, None],
            np.nan,
        )
        lines, caption = across.levels, f"{caption} and that {key}."
    elif splits:
        key, averages = splits[0], group_means(relative, factors[splits[0]].codes).T
        lines, caption = (
            factors[key].levels,
            f"{caption}, on the instances with that level of {key}.",
        )
    else:
        key, averages, lines, caption = "", relative.mean(axis=0)[:, None], [family], f"{caption}."
    means = group_means(averages, along.codes)
    whose = "" if family == parameter else f" of {family}"
    parameter, key = map(factors.settings.label, (parameter, key))
    title = f"{results.measure.mean_name}{whose} by {parameter}"
    # The rows are what can be chosen here, so they are set against each other.
    lowest = settle(means.T) == np.fmin.reduce(settle(means.T), axis=1)[:, None]
    columns = [
        replace(each, bold=bold & ~bold.all())
        for each, bold in zip(
            variant_columns([f"{key} {x}".strip() for x in lines], means), lowest, strict=True
        )
    ]
    note = " The lowest of each column is bold."
    return _plot(
        results.measure, title, caption, parameter, along.levels, key, lines, means, columns, note
    )


def _plot(
    measure: Measure,
    title: str,
    caption: str,
    factor: str,
    levels: list[str],
    key: str,
    lines: list[str],
    means: Floats,
    columns: list[Column],
    bold: str,
) -> list[Block]:
    """`means` has a row for each level and a column for each line. Lines differ in `key`."""

    def draw(figure: Figure) -> None:
        places = places_of(levels)
        drawn = [
            Series(name, places.at, means[:, at]) for at, name in enumerate(lines[:MOST_VARIANTS])
        ]
        label = axis(measure, measure.mean_name)
        mark_levels(draw_lines(figure, drawn, factor, label, key=key)[-1], levels, places)

    columns = [Column(factor, levels, "text"), *columns]
    note = f"{measure.mean_name} in {'points' if measure.indexed else 'percent'}.{bold}"
    table = Table(title, f"{title}, in numbers", note, columns, folded=True, most_rows=50)
    if len(levels) > _MOST_LEVELS:
        return [f"There is no plot over {factor}: it has {len(levels):,} levels.", table]
    return [Chart(title, title, caption, draw), table]
