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
    """By instance and variant, the figures that `stands_beside` sets such a table against."""
    cells = results.cells
    if holds == "values":
        return cells.best_value if best else cells.value
    return cells.best_relative if best else cells.relative


def figures_by_instance(results: Results, quote: QuotedEntry, classes: Ints) -> Floats:
    """The published figure for each compared instance, or NaN.

    In a table by class, each instance gets the figure of its class, which is right only in a mean
    over that whole class. So it is NaN unless all the class's instances are compared, and have the
    same number in `classes`.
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


def stands_beside(results: Results, quote: QuotedEntry, holds: Holds, best: bool) -> bool:
    """Whether a table that cannot be tested may be shown beside the study's figures of this kind.

    A study that is compared by the RDI has no RPDs to set beside published ones.
    """
    same_kind = (quote.holds, quote.best) == (holds, best) and not quote.is_paired
    return same_kind and not (holds == "rpds" and results.measure.indexed)


def untested_columns(results: Results, holds: Holds, best: bool, classes: Ints) -> list[Column]:
    """For a table with a row for each class, and one for all instances."""
    columns = []
    for quote in results.manifest.quoted:
        if stands_beside(results, quote, holds, best):
            means = np.bincount(classes, figures_by_instance(results, quote, classes))
            overall = figures_by_instance(results, quote, 0 * classes).mean()
            figures = np.append(means / np.bincount(classes), overall)
            if not np.isnan(figures).all():
                columns.append(
                    Column(quote.label, figures, "real" if holds == "rpds" else "tenths")
                )
    return columns
