"""A table as CSV, whole and at full precision."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.report.blocks import Column, Table


def write_csv(table: Table, path: Path) -> None:
    columns = table.in_full or table.columns
    labels = table.labels | ({"warning": table.warning} if table.warning else {})
    arrays = [*map(_values, columns)]
    for text in labels.values():  # as a dictionary, since there may be a million rows
        repeats = np.zeros(len(arrays[0]), np.int8)
        arrays.append(pa.DictionaryArray.from_arrays(repeats, _inert(pa.array([text]))))
    headers: dict[str, None] = {}
    for header in _inert(pa.array([*(column.header for column in columns), *labels])).to_pylist():
        while header in headers:  # a variant may be called "instance"
            header += "_"
        headers[header] = None
    with path.open("wb") as file:
        csv.write_csv(pa.table(arrays, list(headers)), file)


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
