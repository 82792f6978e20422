"""How the value depends on one factor, over instances that are otherwise the same."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Section, Table
from pipeline.report.charts import Series, draw_lines, mark_levels, places_of
from pipeline.report.factors import UNSET, Factors, Grouping
from pipeline.report.measure_words import capitalised
from pipeline.report.results import Results
from pipeline.report.sections.columns import variant_columns
from pipeline.report.settings import Sensitivity
from pipeline.report.statistics.means import group_means
from pipeline.report.statistics.pairs import MOST_VARIANTS

_MOST_CHARTS = 4


def sensitivity_section(results: Results, factors: Factors) -> Section:
    blocks: list[Block] = []
    if named := factors.settings.sensitivity:
        blocks = _blocks(results, factors, named)
    elif "transporters" in factors.varying:
        lines = "theta" if "theta" in factors.varying else None
        found = _blocks(
            results, factors, Sensitivity(factor="transporters", reference=None, lines=lines)
        )
        blocks = found if len(found) > 1 else []  # nobody asked, so no word on why not
    return Section("sensitivity", "Sensitivity", blocks)


def _blocks(results: Results, factors: Factors, plot: Sensitivity) -> list[Block]:
    along = factors[plot.factor]
    across = factors[plot.lines] if plot.lines else Grouping([""], 0 * along.codes)
    given = [level for level in along.levels if level != UNSET]
    reference = plot.level or (given[-1] if given else UNSET)
    reference = factors.settings.levels.get(plot.factor, {}).get(plot.level or "", reference)
    factor, key = map(factors.settings.label, (plot.factor, plot.lines or ""))
    none = f"There is no plot of sensitivity to {factor}"
    if reference not in given or len(given) < 2:
        return [f"{none}: it takes results at the reference level and at another."]
    sets = factors.combine([name for name in factors.names if name != plot.factor])
    has_level = along.codes != (along.levels.index(UNSET) if UNSET in along.levels else -1)
    if len(np.unique((sets * len(along.levels) + along.codes)[has_level])) < has_level.sum():
        return [f"{none}: some instances agree in all factors, so they cannot be paired."]

    values = results.cells.value
    base = np.full((sets.max() + 1, values.shape[1]), np.nan)
    at_reference = along.codes == along.levels.index(reference)
    base[sets[at_reference]] = values[at_reference]
    indexed, words = results.measure.indexed, results.measure.words
    usable = has_level & (np.isfinite(base[sets]) if indexed else base[sets] > 0).all(axis=1)
    # Every point of a line must rest on the same sets, or the line would show their differences.
    sizes = np.bincount(sets, usable)[sets]
    point = across.codes * len(along.levels) + along.codes
    paired = np.unique(point[sizes > 1]) // len(along.levels)
    usable &= (sizes > 1) & (
        sizes == np.bincount(paired, minlength=len(across.levels))[across.codes]
    )
    if not usable.any():
        return [f"{none}: no instances that differ only in it have results at all its levels."]

    points, codes = np.unique(point[usable], return_inverse=True)
    own, others = values[usable], base[sets[usable]]
    # This is no RPD: it compares two instances. A study under the RDI gets plain differences.
    excess = group_means(own - others if indexed else 100 * (own / others - 1), codes)
    line_of, level_of = np.divmod(points, len(along.levels))
    title = f"{capitalised(results.measure)} relative to {factor} = {reference}"
    caption = (
        f"The {'amount, in its own unit,' if indexed else 'percentage'} by which the mean {words} "
        f"exceeds that at {factor} = {reference} on the otherwise same instance, averaged "
        "over such sets of instances."
    )
    y = f"excess {words}{'' if indexed else ' (%)'}"
    if left_out := int((has_level & ~usable).sum()):
        caption += f" Left out: {left_out:,} of the instances, whose sets are incomplete."
    blocks: list[Block] = []
    places = places_of(given)
    at_level = places.at[np.cumsum([each != UNSET for each in along.levels])[level_of] - 1]
    for place, name in enumerate(results.names[:_MOST_CHARTS]):
        lines = [
            Series(
                across.levels[line] or name,
                at_level[line_of == line],
                excess[line_of == line, place],
            )
            for line in np.unique(line_of)[:MOST_VARIANTS]
        ]
        draw = partial(_draw, lines=lines, levels=given, x=factor, y=y, key=key)
        blocks.append(
            Chart(f"sensitivity-{name}", f"{title}: {name}", caption, draw, folded=place > 0)
        )
    keys = [Column(key, [across.levels[at] for at in line_of], "text")] if plot.lines else []
    keys.append(Column(factor, [along.levels[at] for at in level_of], "text"))
    columns = [
        Column("instances", np.bincount(codes), "whole"),
        *variant_columns(results.names, excess, mark=False),
    ]
    table = Table(
        "sensitivity",
        f"{title}, in numbers",
        caption,
        keys + columns,
        keys=len(keys),
        folded=True,
        of_the_comparison=False,
        labels={"scale": "difference"} if indexed else {},
    )
    return [*blocks, table]


def _draw(figure: Figure, lines: list[Series], levels: list[str], x: str, y: str, key: str) -> None:
    mark_levels(draw_lines(figure, lines, x, y, key=key)[-1], levels, places_of(levels))
