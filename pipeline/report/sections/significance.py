"""The rank tests behind the verdict, with effect sizes and the critical-difference diagram."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.report.blocks import Block, Chart, Column, Section, Table
from pipeline.report.results import Results
from pipeline.report.sections.columns import first_few
from pipeline.report.sharing import balance_note
from pipeline.report.statistics.means import Intervals
from pipeline.report.statistics.pairs import MOST_VARIANTS, alike_groups
from pipeline.report.statistics.ranks import ALPHA, mean_ranks
from pipeline.report.wording import p_is
from solvers.drawing.canvas import COLOURS, INK, WIDTH, label
from solvers.engine.shop import Floats


def significance_section(results: Results) -> Section:
    section = Section("significance", "Significance")
    if len(results.names) < 2:
        return section
    if results.data_sets.count < 2:
        section.blocks.append(f"No test can be made on one {results.data_sets.noun}.")
        return section
    ranks = mean_ranks(results.sample)
    caption = (
        "Each variant hangs at its mean rank, where 1 is best. Variants that are dots on one bar "
        "do not differ significantly, and all others do. The bars come from the pairwise tests, "
        "so there is no single critical distance, and a bar may skip variants: it is then thin."
    )
    draw = partial(_draw_diagram, results=results, ranks=ranks)
    chart = Chart(
        "critical-difference", "Critical-difference diagram", caption + first_few(results), draw
    )
    blocks: list[Block] = [_method(results), chart, _pairs(results)]
    section.blocks.extend(blocks)
    return section


def _method(results: Results) -> str:
    decision, variants = results.decision, len(results.names)
    text = f"The sample is the means over the seeds on {len(results.rows):,} instances. "
    if results.data_sets.shared:
        text = (
            f"The sample is the means over the seeds and instances of {results.data_sets.count:,} "
            "data sets. A data set is the instances that share their processing times. "
        )
    if variants == 2:
        return (
            text + "The two variants are compared by Wilcoxon's signed-rank test at the 5% level."
        )
    if decision.friedman is None:
        return text + "All variants tie on all of them, so there is nothing to test."
    statistic, p, concordance = decision.friedman
    figures = (
        f"chi-squared {statistic:.2f} on {variants - 1:,} degrees of freedom, {p_is(p)}, "
        f"Kendall's W {concordance:.2f}"
    )
    if p >= ALPHA:
        return (
            text
            + f"Friedman's test finds no difference ({figures}), so no pair counts as different."
        )
    return text + (
        f"Friedman's test finds that the variants differ ({figures}). Pairs are then compared by "
        f"Wilcoxon's signed-rank test at the 5% level, with Holm's correction for all "
        f"{decision.family:,} pairs."
    )


def _pairs(results: Results) -> Table:
    names, pairs, sample = results.names, results.decision.pairs, results.sample
    means, unit = results.balanced, results.data_sets.noun
    intervals = Intervals(len(sample), unit)
    ends = np.array([intervals.around(sample[:, p.second] - sample[:, p.first]) for p in pairs])
    significant = [pair.winner is not None for pair in pairs]
    columns = [
        Column("A", [names[pair.first] for pair in pairs], "text"),
        Column("B", [names[pair.second] for pair in pairs], "text"),
        Column("lead of A", [means[p.second] - means[p.first] for p in pairs]),
        Column("95% from", ends[:, 0]),
        Column("95% to", ends[:, 1]),
        Column("wins", [pair.wins for pair in pairs], "whole"),
        Column("ties", [pair.ties for pair in pairs], "whole"),
        Column("losses", [pair.losses for pair in pairs], "whole"),
        Column("effect", [pair.effect for pair in pairs]),
        Column("p", [pair.p for pair in pairs], "p", significant if len(pairs) == 1 else None),
    ]
    if len(pairs) > 1:
        columns.append(Column("Holm p", [pair.corrected for pair in pairs], "p", significant))
    better = [{p.first: "A", p.second: "B", None: "neither"}[p.winner] for p in pairs]
    caption = (
        "Better means significantly better. "
        f"The lead is B's {results.balanced_name} minus A's. Its intervals are {intervals.method}, "
        f"not corrected for the number of pairs. Wins, ties and losses count A's {unit}s. The "
        "effect is the rank-biserial correlation, from -1 (B always wins) to 1 (A always wins)."
        f"{balance_note(results)}"
    )
    if len(pairs) < results.decision.family:
        caption += f" Beyond the best {MOST_VARIANTS}, variants are tested only against the first."
    columns.insert(2, Column("better", better, "text"))
    return Table("pairs", "Pairs of variants", caption, columns, keys=2)


def _draw_diagram(figure: Figure, results: Results, ranks: Floats) -> None:
    order = np.argsort(ranks[:MOST_VARIANTS], kind="stable").tolist()
    groups = alike_groups(order, results.decision.pairs)
    labels = {variant: label(results.names[variant], 24) for variant in order}
    last = len(ranks) if len(ranks) <= MOST_VARIANTS else np.ceil(ranks[order[-1]])
    overhang = 0.03 * (last - 1)
    # Heights are in inches below the axis.
    pitch = 0.09 + 0.14 * max(text.count("\n") + 1 for text in labels.values())
    bar_pitch = min(0.13, 4 / max(len(groups), 1))
    first, half = 0.25 + bar_pitch * len(groups), (len(order) + 1) // 2
    depth = first + pitch * (half - 0.4)
    figure.set_size_inches(WIDTH, depth + 0.55)
    axes = figure.subplots()
    for place, variant in enumerate(order):
        left = place < half
        height = first + pitch * (place if left else len(order) - 1 - place)
        edge = 1 - overhang if left else last + overhang
        rank = ranks[variant]
        axes.plot([rank, rank, edge], [0, height, height], color="#666666", lw=0.8, clip_on=False)
        axes.annotate(
            f"{labels[variant]} ({rank:.2f})",
            (edge, height),
            (-4 if left else 4, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            annotation_clip=False,
        )
    for number, members in enumerate(groups):
        whole = order.index(members[-1]) - order.index(members[0]) == len(members) - 1
        axes.plot(
            ranks[members],
            [0.14 + bar_pitch * number] * len(members),
            color=COLOURS[0],
            linewidth=3 if whole else 1,
            marker="o",
            markerfacecolor=INK,
            markeredgecolor=INK,
            markersize=4.5,
            clip_on=False,
        )
    axes.set(xlim=(1, last), ylim=(depth, 0), yticks=[], xlabel="mean rank")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
