"""Published results beside a study's own: where they may stand, and what must be said of them."""

from collections.abc import Sequence

import numpy as np

from pipeline.report.blocks import Column
from pipeline.report.factors import class_key
from pipeline.report.results import Results
from pipeline.report.wording import listed
from pipeline.store.manifest import Holds, QuotedEntry
from solvers.engine.shop import Floats, Ints


def origin_note(quoted: Sequence[QuotedEntry]) -> str:
    if not quoted:
        return ""
    sources = listed([f"{each.name} from {each.source or each.file}" for each in quoted])
    return (
        f"Quoted results were neither run nor checked here, and may come from other machines and "
        f"budgets: {sources}."
    )


def why_untested(quote: QuotedEntry) -> str:
    if quote.by:
        reason = "a paired test needs a result for each instance, and the table has only classes"
    elif quote.best:
        reason = "the best of several runs depends on how many there were"
    else:
        reason = "the references of its RPDs are not known"
    return f"It is not tested, since {reason}."


def own_figures(results: Results, holds: Holds, best: bool) -> Floats:
    """What such a table can be set against, by instance and variant."""
    cells = results.cells
    if holds == "values":
        return cells.best_value if best else cells.value
    relative = cells.best_relative if best else cells.relative
    return np.full_like(relative, np.nan) if results.measure.indexed else relative


def figures_by_instance(results: Results, quote: QuotedEntry, classes: Ints) -> Floats:
    """For each compared instance its own figure or its class's, which serves only in a mean.

    So a published class has none unless all its instances are compared, in one of `classes`.
    """
    keys = [class_key(each, quote.by) for each in results.manifest.instances]
    distinct, codes = np.unique(keys, return_inverse=True)
    placed = np.full(len(keys), -1)
    placed[results.rows] = classes
    lowest, highest = np.full(len(distinct), len(keys)), np.full(len(distinct), -1)
    np.minimum.at(lowest, codes, placed)
    np.maximum.at(highest, codes, placed)
    figures = np.array([quote.figures.get(key, np.nan) for key in distinct.tolist()])
    return np.asarray(np.where(lowest == highest, figures, np.nan)[codes[results.rows]])


def untested_columns(results: Results, holds: Holds, best: bool, classes: Ints) -> list[Column]:
    """For a table with a row for each class, and one for all instances."""
    columns = []
    for quote in results.manifest.quoted:
        fits = (quote.holds, quote.best) == (holds, best) and not quote.is_paired
        if fits and not (holds == "rpds" and results.measure.indexed):
            means = np.bincount(classes, figures_by_instance(results, quote, classes))
            overall = figures_by_instance(results, quote, 0 * classes).mean()
            figures = np.append(means / np.bincount(classes), overall)
            if not np.isnan(figures).all():
                columns.append(
                    Column(quote.label, figures, "real" if holds == "rpds" else "tenths")
                )
    return columns
