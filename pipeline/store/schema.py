"""The Parquet columns, derived from PlannedRun and Outcome, and rows to and from them."""

from collections.abc import Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, get_args, get_type_hints

import numpy as np
import pyarrow as pa

from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.version import FORMAT

_TIMES = ("started_at", "finished_at")
#: The columns, apart from the curve, that hold a value of the objective.
VALUES = ("value", "best_known", "lower_bound")
_BY_TYPE = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
    list[int]: pa.list_(pa.int64()),
    list[float]: pa.list_(pa.float64()),
}
_BY_NAME = {
    "curve_seconds": pa.list_(pa.float32()),
    "curve_sixtieths": pa.list_(pa.int8()),
    **dict.fromkeys(_TIMES, pa.timestamp("us", "UTC")),
    **dict.fromkeys(
        ["sequence", "operation_jobs", "operation_machines", "trip_transporters"],
        pa.list_(pa.int32()),
    ),
}


def _field(name: str, hint: Any) -> pa.Field:
    if isinstance(hint, UnionType):
        (hint,) = set(get_args(hint)) - {NoneType}
    return pa.field(name, _BY_NAME.get(name) or _BY_TYPE[hint])


SCHEMA = pa.schema(
    [_field(*each) for row in (PlannedRun, Outcome) for each in get_type_hints(row).items()],
    metadata={"shoplab.format": str(FORMAT)},
)
#: The columns with one value a run: all but schedules and curves.
SCALARS = [field.name for field in SCHEMA if not pa.types.is_list(field.type)]


def _leaf(name: str) -> str:
    return name if name in SCALARS else f"{name}.list.element"


# Values that rarely repeat. All other columns go through a dictionary.
_ENCODINGS = {
    _leaf(name): encoding
    for encoding, names in {
        "DELTA_LENGTH_BYTE_ARRAY": "run_id key",
        "BYTE_STREAM_SPLIT": "cpu_seconds curve_seconds curve_value",
        "DELTA_BINARY_PACKED": "started_at finished_at iterations evaluations cut "
        "operation_starts operation_ends trip_starts curve_evaluations curve_makespan",
    }.items()
    for name in names.split()
}
WRITER_OPTIONS = {
    "compression": "zstd",
    "column_encoding": _ENCODINGS,
    "use_dictionary": [leaf for leaf in map(_leaf, SCHEMA.names) if leaf not in _ENCODINGS],
    "write_statistics": ["phase", "variant", "code", "status", "started_at", "makespan", "value"],
}


def to_table(rows: Sequence[tuple[PlannedRun, Outcome]]) -> pa.Table:
    planned, outcomes = zip(*rows, strict=True)
    columns = [*zip(*planned, strict=True), *zip(*outcomes, strict=True)]
    return pa.table(list(map(_to_array, SCHEMA, columns)), schema=SCHEMA)


def _to_array(field: pa.Field, values: Sequence[Any]) -> pa.Array:
    if field.name in _TIMES:
        return pa.array(np.rint(np.array(values) * 1e6).astype(np.int64), field.type)
    try:
        return pa.array(values, field.type)
    except UnicodeEncodeError:  # an error message may quote bytes that are not text
        escaped = [text and text.encode("utf-8", "backslashreplace") for text in values]
        return pa.array(escaped, field.type)


def with_epoch_seconds(table: pa.Table) -> pa.Table:
    """Times as an Outcome holds them."""
    for name in _TIMES:
        seconds = table[name].cast(pa.int64()).to_numpy() / 1e6
        table = table.set_column(table.schema.get_field_index(name), name, pa.array(seconds))
    return table


def to_run(row: Mapping[str, Any]) -> tuple[PlannedRun, Outcome]:
    """The values of a whole objective come back as whole numbers."""

    def plain(value: float | None) -> float | None:
        whole = value is not None and not row["decimals"] and value.is_integer()
        return int(value or 0) if whole and abs(value or 0) < 2**53 else value

    curve = row["curve_value"] and [*map(plain, row["curve_value"])]
    fields = {**row, **{name: plain(row[name]) for name in VALUES}, "curve_value": curve}
    return (
        PlannedRun._make(fields[name] for name in PlannedRun._fields),
        Outcome._make(fields[name] for name in Outcome._fields),
    )
