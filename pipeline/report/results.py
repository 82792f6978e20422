"""A study's comparison runs, reduced to a cell for each instance and variant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.report.statistics.data_sets import DataSets
from pipeline.report.statistics.means import overall_means
from pipeline.report.statistics.pairs import MOST_VARIANTS, Decision, decide
from pipeline.report.statistics.ties import settle, sweep
from pipeline.store.manifest import InstanceEntry, Manifest, QuotedEntry, VariantEntry
from pipeline.store.measure import Measure
from pipeline.store.schema import SCHEMA
from pipeline.store.snapshot import Snapshot
from solvers.engine.shop import Floats, Ints

_CELLS = """
SELECT variant, instance_digest, count(*) AS runs,
    avg(relative) AS relative, min(relative) AS best_relative, max(relative) AS worst_relative,
    stddev_samp(relative) AS deviation,
    if(isfinite(avg(value)), avg(value), avg(value / 2**32) * 2**32) AS value,  -- near 1e308
    min(value) AS best_value, max(value) AS worst_value,
    max(coalesce(best, reference)) AS reference, max(worst) AS worst, avg(cpu_seconds) AS seconds
FROM {runs} WHERE phase = 'compare' AND status <> 'failed' GROUP BY variant, instance_digest
HAVING bool_and(status = 'ok')  -- at a checkpoint, the seeds that had a result are the lucky ones
UNION ALL BY NAME
SELECT variant, instance_digest, relative, value, coalesce(best, reference) AS reference, worst
FROM ({quoted})
"""


@dataclass(frozen=True)
class Cells:
    """Matrices by instance and variant, over the seeds that succeeded. NaN where none did."""

    runs: Floats
    #: The RPD or RDI, whichever is the study's scale: its mean, lowest, highest and deviation.
    relative: Floats
    best_relative: Floats
    worst_relative: Floats
    deviation: Floats
    value: Floats
    best_value: Floats
    worst_value: Floats
    #: The value that counts as 0, and for the RDI the one that counts as 100.
    reference: Floats
    worst: Floats
    seconds: Floats

    def part(self, rows: Ints, columns: Ints) -> "Cells":
        return Cells(**{key: each[np.ix_(rows, columns)] for key, each in vars(self).items()})


@dataclass(frozen=True)
class Results:
    manifest: Manifest
    measure: Measure
    #: For all instances and `entrants`, in their order.
    everything: Cells
    #: The places in `everything` of the instances and the variants that are compared. The variants
    #: are sorted by `average`, here and in all properties, unless `in_order` has reordered them.
    rows: Ints
    columns: Ints
    #: The number of runs that are wanted, by instance and by the manifest's variants.
    planned: Ints

    @cached_property
    def entrants(self) -> list[VariantEntry]:
        return _entrants(self.manifest)

    def in_order(self, first: Sequence[str]) -> "Results":
        """With these variants first, as far as they are among the best few. Not for a test."""
        place = {name: at for at, name in enumerate(dict.fromkeys(first))}
        few = [place.get(name, len(place)) for name in self.names[:MOST_VARIANTS]]
        order = [*np.argsort(few, kind="stable"), *range(len(few), len(self.names))]
        return replace(self, columns=self.columns[order]) if place and order else self

    def without_quoted(self) -> "Results":
        if not self.manifest.quoted:
            return self
        manifest = self.manifest.model_copy(update={"quoted": []})
        return replace(self, manifest=manifest, columns=self.columns[~self.is_quoted])

    def only_with(self, quote: QuotedEntry) -> "Results":
        """The variants that ran and one that is quoted, on the instances that it covers."""
        column = [each.name for each in self.entrants].index(quote.label)
        rows = self.rows[~np.isnan(self.everything.relative[self.rows, column])]
        columns = np.append(self.columns[~self.is_quoted], column)
        return replace(self, rows=rows, columns=_ranked(self.everything, rows, columns))

    @property
    def is_quoted(self) -> NDArray[np.bool_]:
        return self.columns >= len(self.manifest.variants)

    @cached_property
    def cells(self) -> Cells:
        return self.everything.part(self.rows, self.columns)

    @cached_property
    def instances(self) -> list[InstanceEntry]:
        return [self.manifest.instances[row] for row in self.rows.tolist()]

    @cached_property
    def variants(self) -> list[VariantEntry]:
        return [self.entrants[column] for column in self.columns.tolist()]

    @cached_property
    def names(self) -> list[str]:
        return [variant.name for variant in self.variants]

    @cached_property
    def average(self) -> Floats:
        """Each variant's ARPD or ARDI."""
        return _average(self.cells.relative)

    @cached_property
    def seconds(self) -> Floats:
        """The mean CPU time of a run."""
        return overall_means(self.cells.seconds)

    @cached_property
    def data_sets(self) -> DataSets:
        return DataSets(instance.unit for instance in self.instances)

    @cached_property
    def sample(self) -> Floats:
        """What every test and interval rests on: the mean RPD or RDI by data set and variant."""
        return self.data_sets.means(self.cells.relative)

    @cached_property
    def balanced(self) -> Floats:
        """The sample's means, on which the intervals are centred."""
        return self.average if self.data_sets.even else _average(self.sample)

    @property
    def balanced_name(self) -> str:
        return ("" if self.data_sets.even else "balanced ") + self.measure.mean_name

    @cached_property
    def decision(self) -> Decision:
        return decide(self.sample)

    @cached_property
    def own_reference(self) -> NDArray[np.bool_]:
        """The instances on which a lone variant's runs are measured against themselves."""
        if len(self.names) != 1:
            return np.zeros(len(self.rows), np.bool_)
        if self.measure.indexed:  # it sets the worst value itself
            return np.ones(len(self.rows), np.bool_)
        unknown = np.array([instance.best_known is None for instance in self.instances])
        return np.asarray(unknown & (self.cells.reference == self.cells.best_value)[:, 0])


def read_results(
    snapshot: Snapshot, manifest: Manifest, planned: Ints | None = None, view: str = "runs"
) -> Results:
    """Tests and intervals need a manifest that has been through `with_data_sets`.

    Quoted results are among those compared only if that leaves out no instance.
    """
    measure, own = snapshot.measure(manifest), len(manifest.variants)
    snapshot.connection.register("quoted", _quoted_rows(manifest))
    sql = _CELLS.format(runs=view, quoted=measure.runs_sql("quoted"))
    cells = _cells(snapshot.query(sql), manifest)
    rows, columns = _comparable(cells.relative[:, :own])
    if len(rows):
        covering = ~np.isnan(cells.relative[rows, own:]).any(axis=0)
        columns = np.append(columns, own + np.flatnonzero(covering))
    if planned is None:
        planned = np.broadcast_to(len(manifest.seeds), (len(manifest.instances), own))
    return Results(manifest, measure, cells, rows, _ranked(cells, rows, columns), planned)


def _entrants(manifest: Manifest) -> list[VariantEntry]:
    """The manifest's variants, and then the quoted ones that can be tested."""
    paired = (each for each in manifest.quoted if each.is_paired)
    quoted = (VariantEntry(name=each.label, solver="", code="", params={}) for each in paired)
    return [*manifest.variants, *quoted]


def _quoted_rows(manifest: Manifest) -> pa.Table:
    """As if they were stored runs, so that they get their RPD or RDI in the same way."""
    rows = [
        {"variant": quote.label, "instance_digest": each.digest, "best_known": each.best_known}
        | {
            "value": quote.figures[each.digest],
            "phase": "compare",
            "scale": manifest.objective.scale,
        }
        for quote in manifest.quoted
        if quote.is_paired
        for each in manifest.instances
        if each.digest in quote.figures
    ]
    return pa.Table.from_pylist(rows, SCHEMA)


def _ranked(cells: Cells, rows: Ints, columns: Ints) -> Ints:
    return columns[np.argsort(_average(cells.relative[np.ix_(rows, columns)]), kind="stable")]


def _cells(found: pa.Table, manifest: Manifest) -> Cells:
    def places(column: str, keys: list[str]) -> Ints:
        known = pa.array(keys, found[column].type)
        return np.asarray(pc.index_in(found[column], known).fill_null(-1), dtype=np.int64)

    rows = places("instance_digest", [instance.digest for instance in manifest.instances])
    columns = places("variant", names := [variant.name for variant in _entrants(manifest)])
    planned = (rows >= 0) & (columns >= 0)  # a driver may have just started on an edited file

    def matrix(column: str) -> Floats:
        filled = np.full((len(manifest.instances), len(names)), np.nan)
        filled[rows[planned], columns[planned]] = found[column].to_numpy()[planned]
        return filled

    matrices = {column: matrix(column) for column in Cells.__annotations__}
    for column in "relative", "best_relative", "worst_relative", "deviation":
        matrices[column] = settle(sweep(matrices[column]))
    return Cells(**matrices)


def _comparable(relative: Floats) -> tuple[Ints, Ints]:
    """The instances that all variants finished. While there is none, the variant with the
    fewest finished instances is left out."""
    finished = ~np.isnan(relative)
    by_coverage = np.argsort(-finished.sum(axis=0), kind="stable")
    shared = np.logical_and.accumulate(finished[:, by_coverage], axis=1)
    kept = int(shared.any(axis=0).sum())
    rows = np.flatnonzero(shared[:, kept - 1]) if kept else np.arange(0)
    return rows, np.sort(by_coverage[:kept])


def _average(relative: Floats) -> Floats:
    return settle(sweep(relative.sum(axis=0) / max(len(relative), 1)))
