"""A study's runs at one instant."""

import glob
import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store.disk import draft_in
from pipeline.store.listing import LISTING, Listing, listing_from_names, read_listing
from pipeline.store.manifest import Manifest, QuotedEntry
from pipeline.store.measure import EXTREMES, MEASURE, Measure
from pipeline.store.parts import is_intact, is_outdated, parts_in, reading
from pipeline.store.schema import SCHEMA
from pipeline.store.upgrade import upgraded
from pipeline.store.warn import warn_once
from pipeline.workers.machine import usable_cpus, usable_memory

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

T = TypeVar("T")
#: Gives the study's quoted variants. Only the RDI needs them, so the manifest is read only then.
Quoted = Callable[[], Sequence[QuotedEntry]]

# Linux names each open file here, and the name works even after the file is deleted.
_OPEN_FILES = Path("/proc/self/fd")
#: The newest files, which are those that compaction removes, are held open up to this number.
_HELD = 100
_ATTEMPTS = 50
_MEMORY_SHARE = 0.8

_answers: dict[tuple[str, Hashable], pa.Table] = {}


def connect() -> "DuckDBPyConnection":
    """A DuckDB that fetches no extension and leaves nothing in the working directory."""
    import duckdb

    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "enable_external_file_cache": False,
            # Its own reading of Slurm's variables takes `--mem=0` for no memory at all.
            "memory_limit": f"{int(_MEMORY_SHARE * usable_memory())}B",
            "threads": usable_cpus(),
            "temp_directory": str(draft_in(Path(tempfile.gettempdir()))),
        }
    )
    connection.execute("SET TimeZone = 'UTC'")
    # In Jupyter without ipywidgets the bar is off, and DuckDB refuses even to switch it off.
    if connection.execute("SELECT current_setting('enable_progress_bar')").fetchall()[0][0]:
        connection.execute("SET enable_progress_bar = false")
    return connection


class Snapshot:
    """The intact files of one shelf: the folder of a study's current or superseded runs.

    It is valid only inside the function given to `read_snapshot`.
    """

    def __init__(self, shelf: Path, listing: Listing, resources: ExitStack, quoted: Quoted) -> None:
        self.paths: list[Path] = []
        #: A sentence for each file that had to be left out.
        self.damage: list[str] = []
        self._sources: list[Path] = []
        self._resources, self._quoted = resources, quoted
        parts = listing.parts[shelf.name]
        for index, part in enumerate(parts):
            path = source = shelf / part.name
            try:
                file = resources.enter_context(path.open("rb"))
            except FileNotFoundError:
                self.damage.append(f"{path} is missing")
                continue
            if not is_intact(file, part):
                self.damage.append(f"{path} is damaged")
                continue
            if len(parts) - index <= _HELD and (_OPEN_FILES / str(file.fileno())).exists():
                source = _OPEN_FILES / str(file.fileno())
            else:
                file.close()
            self.paths.append(path)
            self._sources.append(source)

    def readers(self) -> Iterator[tuple[Path, pq.ParquetFile]]:
        for path, source in zip(self.paths, self._sources, strict=True):
            with reading(source) as reader:
                yield path, reader

    @cached_property
    def connection(self) -> "DuckDBPyConnection":
        """Has the view `runs`: the stored columns, and those of pipeline/store/measure.py."""
        connection = self._resources.enter_context(connect())
        self.stored(connection).create_view("stored")
        connection.from_arrow(self._remembered(EXTREMES, connection)).create("extremes")
        measure = self._measure(connection) or Measure()
        quoted = self._quoted() if measure.indexed else []
        connection.from_arrow(_extremes_of(quoted)).create("quoted_extremes")
        connection.execute(f"CREATE VIEW runs AS {measure.runs_sql()}")
        return connection

    def stored(self, connection: "DuckDBPyConnection") -> "DuckDBPyRelation":
        """Its rows, in the present format."""
        empty = connection.from_arrow(SCHEMA.empty_table())
        if not self._sources:
            return empty
        names = [glob.escape(str(source.absolute())) for source in self._sources]
        files = connection.read_parquet(names, hive_partitioning=False, union_by_name=True)
        return upgraded(files, empty) if any(map(is_outdated, self._sources)) else files

    @property
    def identity(self) -> Hashable:
        """Equal for snapshots of the same rows."""
        return tuple(self.paths)

    def measure(self, manifest: Manifest | None = None) -> Measure:
        """From the stored runs, or from the manifest while there are none."""
        return self._measure(None) or (manifest.objective.measure() if manifest else Measure())

    def _measure(self, connection: "DuckDBPyConnection | None") -> Measure | None:
        for found in self._remembered(MEASURE, connection).to_pylist():
            return Measure(**found | {"on_trust": tuple(found["on_trust"])})
        return None

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pa.Table:
        return self.connection.sql(sql, params=list(parameters) or None).to_arrow_table()

    def remember(self, sql: str) -> pa.Table:
        """A query with a small answer, which holds for as long as the study has the same files."""
        return self._remembered(sql, None)

    def _remembered(self, sql: str, connection: "DuckDBPyConnection | None") -> pa.Table:
        key = sql, self.identity
        if (answer := _answers.get(key)) is None:
            answer = (connection or self.connection).sql(sql).to_arrow_table()
            if len(_answers) > 200:
                _answers.clear()
            _answers[key] = answer
        return answer


def _extremes_of(quoted: Sequence[QuotedEntry]) -> pa.Table:
    values = defaultdict(list)
    for digest, value in (
        item for each in quoted if each.is_paired for item in each.figures.items()
    ):
        values[digest].append(value)
    return pa.table(
        {
            "instance_digest": pa.array(values.keys(), pa.string()),
            "lowest_quoted": pa.array(map(min, values.values()), pa.float64()),
            "highest_quoted": pa.array(map(max, values.values()), pa.float64()),
        }
    )


def read_snapshot(shelf: Path, study: str, work: Callable[[Snapshot], T], quoted: Quoted) -> T:
    """Do `work` on a snapshot, and again on a new one if a writer removed a file under it."""
    folder = shelf.parent
    for attempts_left in reversed(range(_ATTEMPTS)):
        listed = read_listing(folder)
        with ExitStack() as resources:
            listing = listed or listing_from_names(folder, study)
            snapshot = Snapshot(shelf, listing, resources, quoted)
            if snapshot.damage and attempts_left and read_listing(folder) != listed:
                continue
            if listed is None and (present := parts_in(shelf)):
                warn_once(f"{folder / LISTING} is missing or damaged; reading {shelf} without it.")
                kept = listing_from_names(folder, study).parts[shelf.name]
                lost = [part for part in present if not any(each.covers(part) for each in kept)]
                snapshot.damage += [f"{shelf / part.name} is damaged" for part in lost]
            for each in snapshot.damage:
                warn_once(f"{each}, so its runs are left out. Run the study again to redo them.")
            try:
                return work(snapshot)
            except Exception:
                if not attempts_left or all(path.exists() for path in snapshot.paths):
                    raise
    raise AssertionError("the last attempt returns or raises")
