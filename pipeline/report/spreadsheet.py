"""A table as CSV, whole and at full precision."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.report.blocks import Column, Table


def write_csv(table: Table, path: Path) -> None:
    labels = (Column(key, [text] * table.length, "text") for key, text in table.labels.items())
    columns = [*table.columns, *labels]
    headers: dict[str, None] = {}
    for header in _inert(pa.array([column.header for column in columns])).to_pylist():
        while header in headers:  # a variant may be called "instance"
            header += "_"
        headers[header] = None
    with path.open("wb") as file:
        csv.write_csv(pa.table([_values(each) for each in columns], list(headers)), file)


def _values(column: Column) -> pa.Array:
    if column.kind == "text":
        return _inert(pa.array(column.values, pa.string()))
    values = np.asarray(column.values, dtype=np.float64)
    absent = ~np.isfinite(values)
    if column.kind == "whole":
        return pa.array(np.where(absent, 0, values).astype(np.int64), mask=absent)
    return pa.array(values.round(10) + 0.0 if column.kind == "real" else values, mask=absent)


def _inert(texts: pa.Array) -> pa.Array:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    formula = pc.match_substring_regex(texts, r"^(\s*[-=+@]|[\t\r])")
    number = pc.match_substring_regex(texts, r"^-\d+(\.\d+)?(e[-+]?\d+)?$")
    return pc.if_else(
        pc.and_not(formula, number), pc.binary_join_element_wise("'", texts, ""), texts
    )
