"""A study's runs for pandas, with their curves and schedules if those are asked for."""

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from pipeline.store.export import export_table
from pipeline.store.rows import Outcome
from pipeline.store.schema import SCALARS
from pipeline.store.store import Store
from pipeline.store.warn import warn_once
from pipeline.workers.outcomes import is_current, schedule_of

if TYPE_CHECKING:
    from pandas import DataFrame

_CURVE = ["curve_seconds", "curve_evaluations", "curve_value"]
_SCHEDULE = [name for name in Outcome._fields if name not in SCALARS and "curve" not in name]


def runs_frame(store: Store, name: str, curves: bool, schedules: bool) -> "DataFrame":
    table = export_table(store.study(name), _CURVE * curves + _SCHEDULE * schedules)
    if not schedules:
        return table.to_pandas()
    frame = table.drop_columns(_SCHEDULE).to_pandas()
    frame["schedule"] = list(_schedules(store, table))
    return frame


def _schedules(store: Store, table: pa.Table) -> Iterator[dict[str, Any] | None]:
    """Each row's, in its JSON form."""
    instance_of = cache(store.instance)
    needed = table.select(["problem", "instance_digest", "status", "versions", *_SCHEDULE])
    for batch in needed.to_batches(1000):
        for row in batch.to_pylist():
            outcome = Outcome._make(map(row.get, Outcome._fields))
            if outcome.status != "ok":
                yield None
            elif not is_current(row["problem"], outcome):
                warn_once(f"runs under another revision of {row['problem']} get no schedule.")
                yield None
            else:
                instance = instance_of(row["instance_digest"])
                schedule = schedule_of(instance, outcome)
                yield instance.definition.schedule_to_dict(instance, schedule) if schedule else None
