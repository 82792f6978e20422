"""Rows of an earlier format, as rows of the present one. Every reader goes through here.

Format 1 knew only the makespan, and held it in whole numbers.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.store.schema import SCHEMA

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

#: A column that a file lacks is a copy of another one, or a constant, or else null.
_COPIED = {"value": "makespan", "curve_value": "curve_makespan"}
_CONSTANT = {"objective": "makespan", "scale": "rpd", "decimals": 0, "budget_share": 1.0}
#: These are true of each run that succeeded.
_TRUE_IF_OK = ("checked",)


def read_rows(reader: pq.ParquetFile, group: int, names: Sequence[str] = SCHEMA.names) -> pa.Table:
    """These columns of one row group."""
    have = set(reader.schema_arrow.names)
    needed = {name if name in have else _COPIED.get(name, "status") for name in names}
    table = reader.read_row_group(group, sorted(needed), use_threads=False)
    return pa.table([_column(table, name) for name in names], names=list(names))


def _column(table: pa.Table, name: str) -> pa.ChunkedArray:
    kind = SCHEMA.field(name).type
    if name in table.column_names:
        column = table[name]
        return column if pa.types.is_dictionary(column.type) else column.cast(kind)
    if name in _COPIED:
        return table[_COPIED[name]].cast(kind)
    if name in _TRUE_IF_OK:
        return pc.if_else(pc.equal(table["status"], "ok"), True, pa.scalar(None, kind))
    return pa.repeat(pa.scalar(_CONSTANT.get(name), kind), len(table))


def upgraded(files: "DuckDBPyRelation", present: "DuckDBPyRelation") -> "DuckDBPyRelation":
    """The same in SQL, for files that were united by name and of which some are of format 1."""
    columns = []
    for name, kind in zip(present.columns, present.types, strict=True):
        stored = f'"{name}"' if name in files.columns else "NULL"
        columns.append(f'coalesce({stored}, {_in_format_1(name)})::{kind} AS "{name}"')
    return files.project(", ".join(columns))


def _in_format_1(name: str) -> str:
    if name in _TRUE_IF_OK:
        return "if(status = 'ok', true, NULL)"
    return repr(_CONSTANT[name]) if name in _CONSTANT else _COPIED.get(name, "NULL")
