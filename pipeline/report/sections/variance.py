"""The classical analyses: analysis of variance with Tukey's intervals, and t-tests by class."""

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Section, Table
from pipeline.report.charts import draw_intervals
from pipeline.report.factors import Factors
from pipeline.report.measure_words import axis
from pipeline.report.results import Results
from pipeline.report.sections.columns import first_few
from pipeline.report.sections.t_tests import t_tests
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.means import Anova, blocked_anova
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ranks import ALPHA
from pipeline.report.wording import p_is, points
from solvers.drawing.canvas import COLOURS


def variance_section(results: Results, factors: Factors) -> Section:
    section = Section("variance", "Analysis of variance and t-tests")
    if min(results.sample.shape) < 2:
        return section
    if anova := blocked_anova(results.sample):
        section.blocks.extend(_anova(results, anova))
        section.blocks.extend(t_tests(results, factors))
    else:
        section.blocks.append(
            f"The variants differ by the same amount on every {results.data_sets.noun}, or not at "
            "all. That leaves no variance to test against, so there is no analysis of variance and "
            "no t-test."
        )
    return section


def _anova(results: Results, anova: Anova) -> list[Block]:
    unit, means = results.data_sets.noun, results.balanced
    finding = "differ" if anova.p[0] < ALPHA else "do not differ significantly"
    text = (
        f"With the {unit}s as blocks, the variants' means {finding} (F = {anova.f[0]:.2f}, "
        f"{p_is(anova.p[0])}). This assumes normal errors of equal variance, which "
        f"{results.measure.name}s often lack. The verdict rests on the rank tests, which do not."
    )
    columns = [
        Column("source", ["variant", unit, "residual"], "text"),
        Column("degrees of freedom", anova.freedom, "whole"),
        Column("sum of squares", anova.squares),
        Column("mean square", np.divide(anova.squares, anova.freedom)),
        Column("F", [*anova.f, np.nan]),
        Column("p", [*anova.p, np.nan], "p"),
    ]
    tukey = (
        "Two means differ by Tukey's test if their intervals do not overlap, which takes a "
        f"difference of {points(anova.hsd)} points.{balance_note(results)}"
    )
    ends = means[:, None] + np.array([-0.5, 0.5]) * anova.hsd
    bounds = [
        Column("variant", results.names, "text"),
        Column(results.balanced_name, means),
        Column("from", ends[:, 0]),
        Column("to", ends[:, 1]),
    ]

    def draw(figure: Figure) -> None:
        few, label = slice(MOST_VARIANTS), axis(results.measure, results.balanced_name)
        axes = draw_intervals(figure, results.names[few], means[few], ends[few], label)
        axes.axvspan(*ends[0], color=COLOURS[0], alpha=0.1, linewidth=0)

    band = " The band is the first variant's interval."
    return [
        text,
        Table(
            "anova",
            f"Analysis of variance of {results.measure.name}",
            f"One value for each {unit} and variant.",
            columns,
        ),
        Chart("tukey", "Means with Tukey 95% intervals", tukey + band + first_few(results), draw),
        Table("tukey", "Tukey 95% intervals in numbers", tukey, bounds, folded=True),
    ]
