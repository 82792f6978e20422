"""A study as one table, with a row for each current run."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from pipeline.store import disk
from pipeline.store.checkpoints import view_at
from pipeline.store.output_file import require_output_file, writing_to
from pipeline.store.schema import SCALARS, VALUES
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy

#: New columns go at the end, since programs may rely on the places of the others.
_FIRST = (
    *("run_id", "study", "phase", "variant", "trial", "solver", "params", "problem", "instance"),
    *("jobs", "machines", "seed", "status", "error", "makespan", "best_known", "reference", "rpd"),
    *("cpu_seconds", "iterations", "evaluations", "started_at", "finished_at", "host"),
)
_LAST = (
    *("objective", "value", "checked", "scale", "rdi", "best", "worst", "reported_seconds"),
    "budget_share",
)
COLUMNS = [
    *_FIRST,
    *(name for name in SCALARS if name not in (*_FIRST, *_LAST, "decimals")),
    *_LAST,
]
_VALUES = (*VALUES, "reference", "best", "worst")
_NOT_WHOLE = " OR ".join(f"{name} <> trunc({name}) OR abs({name}) > 2**53" for name in VALUES)
_REAL_RUNS = f"SELECT count(*) FROM stored WHERE decimals > 0 OR {_NOT_WHOLE}"
_REAL_QUOTES = "SELECT count(*) FROM quoted_extremes WHERE lowest_quoted % 1 OR highest_quoted % 1"
_ORDER = "phase, variant, trial, instance, seed, run_id"
#: How a cell starts that a spreadsheet would run as a formula.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def export_table(study: StoredStudy, more: Sequence[str] = ()) -> pa.Table:
    """`more` names stored columns to add at the end."""
    return study.read(lambda snapshot: snapshot.query(_select(snapshot, more)))


def _select(snapshot: Snapshot, more: Sequence[str] = (), view: str = "runs") -> str:
    """The values of a whole objective are whole numbers, though the store holds them as reals."""
    whole: Sequence[str] = () if snapshot.remember(_REAL_RUNS)[0][0].as_py() else _VALUES
    if whole and snapshot.measure().indexed and snapshot.query(_REAL_QUOTES)[0][0].as_py():
        whole = [name for name in whole if name not in ("best", "worst")]
    columns = (f'"{name}"{"::BIGINT" * (name in whole)} AS "{name}"' for name in [*COLUMNS, *more])
    return f"SELECT {', '.join(columns)} FROM {view} ORDER BY {_ORDER}"


def export_runs(study: StoredStudy, output: Path, at: int | None = None) -> int:
    """Write a .parquet or .csv file, which appears whole or not at all. Returns its rows.

    With `at`, they are as they stood at so many sixtieths of their budget.
    """

    def select(snapshot: Snapshot) -> str:
        if at is None:
            return _select(snapshot)
        return _select(snapshot, ["checkpoint", "exact"], view_at(snapshot, study.manifest, at))

    require_output_file(output, (".parquet", ".csv"), study.folder.parent)
    as_csv = output.suffix.lower() == ".csv"
    with writing_to(output), disk.replacing(output) as draft:
        return study.read(lambda snapshot: _write(snapshot, select(snapshot), draft, as_csv))


def _write(snapshot: Snapshot, sql: str, path: Path, as_csv: bool) -> int:
    batches = snapshot.connection.sql(sql).to_arrow_reader(100_000)
    rows = 0
    with path.open("wb") as file:
        if as_csv:
            writer = pyarrow.csv.CSVWriter(file, batches.schema)
        else:
            writer = pq.ParquetWriter(file, batches.schema, compression="zstd")
        with writer:
            for batch in batches:
                writer.write_batch(_defused(batch) if as_csv else batch)
                rows += len(batch)
    return rows


def _defused(batch: pa.RecordBatch) -> pa.RecordBatch:
    """With an apostrophe before any text that looks like a formula."""
    columns = [
        pc.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1)
        if pa.types.is_string(column.type)
        else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, schema=batch.schema)
