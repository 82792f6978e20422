"""The columns that tables of results share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.report.blocks import Column, Kind
from pipeline.report.results import Results
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ties import DUST, settle
from pipeline.store.measure import Measure
from solvers.engine.shop import Floats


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
    values = settle(values, dust=DUST if kind == "real" else 0)  # a value may well be 1e-12
    lowest = values == np.fmin.reduce(values, axis=1)[:, None]
    lowest &= mark & ~lowest.all(axis=1, keepdims=True)
    return [
        Column(name, values[:, at], kind, bold=lowest[:, at], shown=at < MOST_VARIANTS)
        for at, name in enumerate(names)
    ]


def value_columns(columns: list[Column], measure: Measure) -> list[Column]:
    """Columns of whole values, or of their means in tenths, with the objective's decimals."""
    if not (measure.decimals or measure.is_real):
        return columns
    kind: Kind = "digits" if measure.is_real else "real"
    return [
        replace(each, kind=kind, decimals=measure.decimals + (each.kind == "tenths"))
        if each.kind in ("whole", "tenths")
        else each
        for each in columns
    ]
