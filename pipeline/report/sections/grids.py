"""For each `grid`: which of its parameters matter, alone and together."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Heading, Section, Table
from pipeline.report.charts import Series, draw_lines, draw_means, mark_levels, places_of
from pipeline.report.factors import Grouping, group
from pipeline.report.measure_words import axis
from pipeline.report.results import Results
from pipeline.report.settings import ReportSettings
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.factorial import Effect, factorial_effects
from pipeline.report.statistics.means import blocked_anova
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.wording import listed, points, spelled
from solvers.engine.shop import Floats

_MOST_GRIDS, _MOST_PAIRS, _MOST_LEVELS = 6, 10, 200


class _Design(NamedTuple):
    family: str
    #: Of the parameters that vary, by their labels.
    levels: dict[str, list[str]]
    #: By data set, and then by the level of each parameter.
    values: Floats

    def means(self, parameters: tuple[int, ...]) -> Floats:
        others = (at for at in range(self.values.ndim) if at - 1 not in parameters)
        return np.asarray(self.values.mean(axis=tuple(others)))

    def name(self, effect: Effect) -> str:
        names = list(self.levels)
        return " x ".join(names[at] for at in effect.parameters) or "higher interactions"


def grid_section(results: Results, settings: ReportSettings) -> Section:
    families, blocks = defaultdict[str, list[int]](list), list[Block]()
    for place, variant in enumerate(results.variants):
        if variant.family:
            families[variant.family].append(place)
    several = [each for each in families.items() if len(each[1]) > 1]
    for family, members in several[: _MOST_GRIDS if results.data_sets.count > 1 else 0]:
        grids = [results.variants[member].grid for member in members]
        every = {settings.label(key): group([spelled(g[key]) for g in grids]) for key in grids[0]}
        varying = {name: each for name, each in every.items() if len(each.levels) > 1}
        blocks += [Heading(family), *_analysis(results, family, members, varying)]
    return Section("parameters", "Which parameters matter", blocks)


def _analysis(
    results: Results, family: str, members: list[int], varying: dict[str, Grouping]
) -> list[Block]:
    shape, sample = [len(each.levels) for each in varying.values()], results.sample[:, members]
    if prod(shape) != len(members) or not shape:
        return [
            f"Only {len(members):,} of its {prod(shape):,} combinations are compared, so the "
            "effects of its parameters cannot be told apart."
        ]
    if not (anova := blocked_anova(sample)):
        return ["Its variants leave no variance to test against."]
    cells = np.ravel_multi_index([each.codes for each in varying.values()], shape)
    values = sample[:, np.argsort(cells)].reshape(len(sample), *shape)
    design = _Design(family, {name: each.levels for name, each in varying.items()}, values)
    effects, unit = factorial_effects(values), results.data_sets.noun
    strongest = sorted(effects, key=lambda each: -each.f(each.pooled))
    found = [design.name(each) for each in strongest if each.is_significant]
    finding = "No parameter has a significant effect, alone or with others."
    if found:
        finding = f"Significant, with the largest F first: {listed(found, 12)}."
    squares = [*(each.squares for each in effects), *anova.squares[1:]]
    freedom = [*(each.freedom for each in effects), *anova.freedom[1:]]
    bold = [*(each.is_significant for each in effects), False, False]
    columns = [
        Column("source", [*map(design.name, effects), unit, "residual"], "text"),
        Column("degrees of freedom", freedom, "whole"),
        Column("sum of squares", squares),
        Column("mean square", np.divide(squares, freedom)),
        Column("F", [*(each.f(each.pooled) for each in effects), anova.f[1], np.nan]),
        Column("p", [*(each.p(each.pooled) for each in effects), anova.p[1], np.nan], "p", bold),
        Column("p, repeated measures", [*(e.p(e.own) for e in effects), np.nan, np.nan], "p", bold),
    ]
    caption = (
        f"The {unit}s are blocks. F and p test an effect against the residual. The p for repeated "
        f"measures tests it against its own variation between {unit}s. Bold is significant at the "
        "5% level in both, with no correction for the number of effects."
    )
    title = f"Analysis of variance of {results.measure.name} for {family}"
    mains = [each for each in effects if len(each.parameters) == 1]
    pairs = [each for each in strongest if len(each.parameters) == 2][:_MOST_PAIRS]
    return [
        finding,
        Table(f"anova-{family}", title, caption, columns),
        *(block for effect in mains for block in _means_plot(results, design, effect)),
        *(block for effect in pairs for block in _interaction_plot(results, design, effect)),
    ]


def _means_plot(results: Results, design: _Design, effect: Effect) -> Iterator[Block]:
    parameter, means = design.name(effect), design.means(effect.parameters)
    levels, hsd = design.levels[parameter], effect.hsd(design.values.size // len(means))
    name, title = f"means-{design.family}-{parameter}", f"Means of {design.family} by {parameter}"
    caption = (
        "Each is over the other parameters, with its Tukey 95% interval. Two levels differ if "
        f"their intervals do not overlap, which takes {points(hsd)} points."
    ) + balance_note(results)
    if len(levels) <= _MOST_LEVELS:
        y = axis(results.measure, results.balanced_name)
        draw = partial(draw_means, levels=levels, means=means, reach=hsd / 2, x=parameter, y=y)
        yield Chart(name, title, caption, draw)
    columns = [
        Column(parameter, levels, "text"),
        Column(results.balanced_name, means, bold=means == means.min()),
        Column("from", means - hsd / 2),
        Column("to", means + hsd / 2),
    ]
    yield Table(name, f"{title}, in numbers", caption, columns, folded=True)


def _interaction_plot(results: Results, design: _Design, effect: Effect) -> Iterator[Block]:
    x, key = (list(design.levels)[at] for at in effect.parameters)
    means = design.means(effect.parameters)
    if len(design.levels[key]) > len(design.levels[x]):
        x, key, means = key, x, means.T

    def draw(figure: Figure) -> None:
        places = places_of(design.levels[x])
        lines = [
            Series(level, places.at, means[:, at]) for at, level in enumerate(design.levels[key])
        ]
        y = axis(results.measure, results.balanced_name)
        mark_levels(draw_lines(figure, lines, x, y, key=key)[-1], design.levels[x], places)

    caption = (
        "Each point is a mean over any other parameters. Lines that are not parallel show an "
        f"interaction, and this one is {'not ' * (not effect.is_significant)}significant."
    )
    if means.shape[0] <= _MOST_LEVELS and means.shape[1] <= MOST_VARIANTS:
        name = f"means-{design.family}-{design.name(effect)}"
        title = f"Means of {design.family} by {x} and {key}"
        yield Chart(name, title, caption, draw, folded=not effect.is_significant)
