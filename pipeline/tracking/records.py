"""How a stored run appears in MLflow. Each field is declared once, as SQL over the view `runs`."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import pyarrow as pa

from pipeline.store.snapshot import Snapshot

RUN_NAME = "mlflow.runName"
CURVE = "best_so_far"
USER = "shoplab"
MAX_TAG = 5000  # characters of a tag that any MLflow server takes
_MAX_VALUE = 6000  # and of a parameter

ATTRIBUTES = {
    "run_id": "run_id",
    "status": "if(status = 'ok', 'FINISHED', 'FAILED')",
    "start_time": "epoch_us(started_at) // 1000",
    "end_time": "epoch_us(finished_at) // 1000",
}
PARAMS = {"variant": "variant", "solver": "solver", "instance": "instance", "seed": "seed::TEXT"}
TAGS = {
    RUN_NAME: "concat(variant, if(phase = 'ablation', ' ablation ', ' trial ') || trial, "
    "' on ', instance, ', seed ', seed)",
    "kind": "'run'",
    **{name: name for name in ("phase", "problem", "budget", "host", "cpu_model")},
    "trial": "trial::TEXT",
    "budget_share": "nullif(budget_share, 1)::TEXT",
    **{name: f"nullif({name}, 0)::TEXT" for name in ("jobs", "machines")},  # 0 if opaque
    "error": f"left(error, {MAX_TAG})",
    "caveats": "caveats",
    **{name: f"{name}::TEXT" for name in ("objective", "scale", "checked")},
}
METRICS = {
    **{name: name for name in ("value", "rpd", "rdi", "reference", "best", "worst", "cpu_seconds")},
    "reported_seconds": "reported_seconds",
    **{name: f"{name}::DOUBLE" for name in ("makespan", "iterations", "evaluations")},
    CURVE: "value",
}
_SELECTED = [*ATTRIBUTES.values(), *PARAMS.values(), *TAGS.values(), *METRICS.values()]
_CURVE_COLUMNS = ["curve_seconds", "curve_evaluations", "curve_value"]


class Point(NamedTuple):
    value: float
    timestamp: int
    step: int


class Record(NamedTuple):
    """A run or a summary in MLflow's terms, before any edit. Times are in milliseconds."""

    run_id: str
    status: str
    start_time: int
    end_time: int | None
    params: dict[str, str]
    tags: dict[str, str]
    #: Each metric's history. Of a curve only the last point, unless curves were asked for.
    metrics: dict[str, list[Point]]
    #: For a variant that keeps the id under which it was edited: the id that it would else have.
    unedited_id: str | None = None

    @property
    def is_summary(self) -> bool:
        return self.tags["kind"] != "run"


@lru_cache(maxsize=50_000)
def summary_id(*names: object) -> str:
    """For a variant or a trial, which has no run_id in the store."""
    return blake2b(json.dumps(names).encode(), digest_size=16).hexdigest()


def solver_params(text: str) -> dict[str, str]:
    """From the column `params`."""
    return {param_key(key): str(value)[:_MAX_VALUE] for key, value in json.loads(text).items()}


def param_key(name: str) -> str:
    """A solver's parameter that is named like a field of the run gets a prefix."""
    return f"solver.{name}" if name in PARAMS else _key(name)


@lru_cache(maxsize=50_000)
def factor_tags(text: str) -> dict[str, str]:
    """From the column `factors`."""
    return {_key(f"factor.{key}"): str(value)[:MAX_TAG] for key, value in json.loads(text).items()}


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]|^\.|^$", "_", name)[:250]


def read_records(
    snapshot: Snapshot, run_ids: Sequence[str] | None, curves: bool = False
) -> Iterator[Record]:
    """Those of the given ids that the snapshot has, or with None all."""
    columns = ", ".join([*_SELECTED, "params", "factors", *(_CURVE_COLUMNS if curves else [])])
    select = f"SELECT {columns} FROM runs"
    if run_ids is None:
        batches = snapshot.connection.sql(select).to_arrow_reader(1000)
    elif len(run_ids) == 1:
        batches = snapshot.query(f"{select} WHERE run_id = ?", run_ids).to_batches()
    elif run_ids:
        snapshot.connection.register("wanted", pa.table({"id": pa.array(run_ids, pa.string())}))
        batches = snapshot.query(f"{select} SEMI JOIN wanted ON run_id = id").to_batches()
    else:
        return
    for batch in batches:
        yield from map(_record, zip(*(column.to_pylist() for column in batch.columns), strict=True))


def _record(row: Sequence[Any]) -> Record:
    values = iter(row)

    def take(fields: Mapping[str, str]) -> dict[str, Any]:
        pairs = zip(fields, values, strict=False)
        return {name: value for name, value in pairs if value is not None}

    run, params, tags, numbers = take(ATTRIBUTES), take(PARAMS), take(TAGS), take(METRICS)
    params_text, factors_text, *curve = values
    metrics = {name: [Point(value, run["end_time"], 0)] for name, value in numbers.items()}
    if CURVE in metrics:
        metrics[CURVE] = _curve(run["start_time"], run["end_time"], numbers, curve)
    return Record(
        **run,
        params=solver_params(params_text) | params,
        tags=tags | factor_tags(factors_text),
        metrics=metrics,
    )


def _curve(start: int, end: int, numbers: Mapping[str, float], columns: list[Any]) -> list[Point]:
    """A step is an evaluation; for a solver that counts none, a millisecond of CPU time.

    The curve ends where the run does, so a search needs no list column to give its latest point.
    """
    counted = int(numbers.get("evaluations", 0))
    last = Point(numbers[CURVE], end, counted or round(1000 * numbers.get("cpu_seconds", 0)))
    points = [
        Point(
            value,
            # MLflow orders by time and then by step, and of equals takes the larger as the latest.
            min(start + round(1000 * seconds), end - 1),
            min(evaluations if counted else round(1000 * seconds), last.step),
        )
        for seconds, evaluations, value in zip(*(each or [] for each in columns), strict=True)
    ]
    return [*{point[1:]: point for point in points}.values(), last]
