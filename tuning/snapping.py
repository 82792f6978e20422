"""Puts many points at once into the one form that each configuration has.

A sampler does so for hundreds of candidates a trial, so the work goes by columns, and what an
expression gave for some values is remembered.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from solvers.engine.parameters import Value
from tuning.dimensions import Axis, DependentRange, Dimension, Floats

T = TypeVar("T")
#: For each parameter that others depend on, its value in each row; None where it is inactive.
_Values = dict[str, list[Value | None]]


class _Rule(Generic[T]):
    """A function of some tuned parameters, applied to each row."""

    def __init__(
        self,
        function: Callable[[Mapping[str, Value]], T],
        names: Sequence[str],
        fixed: Mapping[str, Value],
    ) -> None:
        self._names = [name for name in dict.fromkeys(names) if name not in fixed]
        constants = {name: fixed[name] for name in names if name in fixed}

        def apply(*values: Value | None) -> T:
            pairs = zip(self._names, values, strict=True)
            return function(constants | {name: v for name, v in pairs if v is not None})

        self._apply = lru_cache(maxsize=2048)(apply)

    def by_row(self, values: _Values, rows: int) -> list[T]:
        if not self._names:
            return [self._apply()] * rows
        return list(map(self._apply, *(values[name] for name in self._names)))


class Snapper:
    def __init__(self, dimensions: tuple[Dimension, ...], fixed: Mapping[str, Value]) -> None:
        self._dimensions = dimensions
        self._parents = {name for each in dimensions for name in each.parents}
        self._conditions = [_Rule(each.when.holds, each.when.names, fixed) for each in dimensions]
        self._limits = {
            each.name: _Rule(each.between, each.limit_names, fixed)
            for each in dimensions
            if isinstance(each, DependentRange)
        }

    def snap(self, points: Floats) -> Floats:
        """Points, one a row, with NaN where a dimension has no value.

        A dependent range keeps its units, as their meaning differs from row to row.
        """
        return self._all_columns(points, {})

    def with_each_column_from(self, points: Floats, others: Floats) -> Iterator[Floats]:
        """For each column in turn, the snapped points with that column taken from the others."""
        values: _Values = {}
        snapped = self._all_columns(points, values)
        for swapped in range(len(self._dimensions)):
            moved, moved_values, changed = snapped.copy(), dict(values), set[str]()
            for column, dimension in enumerate(self._dimensions):
                if column == swapped or changed.intersection(dimension.parents):
                    units = (others if column == swapped else points)[:, column]
                    moved[:, column] = self._column(column, units, moved_values)
                    changed.update(dimension.names)
            yield moved

    def _all_columns(self, points: Floats, values: _Values) -> Floats:
        snapped = np.empty_like(points)
        for column in range(len(self._dimensions)):
            snapped[:, column] = self._column(column, points[:, column], values)
        return snapped

    def _column(self, column: int, units: Floats, values: _Values) -> Floats:
        """Also puts into `values` what later columns need of this one."""
        dimension, rows = self._dimensions[column], len(units)
        present = self._conditions[column].by_row(values, rows)
        axes: Sequence[Axis | None]
        if isinstance(dimension, DependentRange):
            axes = self._limits[dimension.name].by_row(values, rows)
            pairs = zip(present, axes, strict=True)
            present = [holds and axis is not None and not axis.empty for holds, axis in pairs]
        else:
            axes, units = [dimension] * rows, dimension.snap(units)
        for place, name in enumerate(dimension.names):
            if name in self._parents:
                values[name] = [
                    axis.values(unit)[place] if holds and axis else None
                    for holds, axis, unit in zip(present, axes, units.tolist(), strict=True)
                ]
        return np.where(present, units, np.nan)
