"""The configurations that a tuning may try.

A point has one coordinate from 0 to 1 for each dimension. Once snapped, it has NaN where a
dimension's condition does not hold.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from solvers.engine.constraints import holds
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from tuning.dimensions import Dimension, Floats

Params = dict[str, Value]
Key = tuple[Value, ...]

#: A space counts as used up when this many random points hold nothing valid and new.
DRAWS = 20_000


@dataclass(frozen=True)
class Space:
    solver: Solver
    dimensions: tuple[Dimension, ...]  # each after those that its condition names
    defaults: Params  # all parameters, the fixed ones included
    constraints: tuple[str, ...]  # the solver's and the study's

    @property
    def names(self) -> list[str]:
        return [name for dimension in self.dimensions for name in dimension.names]

    def key(self, params: Mapping[str, Value]) -> Key:
        return tuple(params[name] for name in self.names)

    def allows(self, params: Mapping[str, Value]) -> bool:
        return all(holds(constraint, params) for constraint in self.constraints)

    def snap(self, points: Floats) -> Floats:
        """Points, one a row, in the one form that each configuration has."""
        snapped = np.empty_like(points)
        for column, dimension in enumerate(self.dimensions):
            snapped[:, column] = dimension.snap(points[:, column])
            for parent, wanted in dimension.when.items():
                snapped[~self._has(snapped, parent, wanted), column] = np.nan
        return snapped

    def params(self, point: Floats) -> Params:
        """All parameters at a snapped point. Those that do not matter keep their defaults."""
        params = dict(self.defaults)
        for dimension, unit in zip(self.dimensions, point.tolist(), strict=True):
            if not np.isnan(unit):
                params.update(zip(dimension.names, dimension.values(unit), strict=True))
        return params

    def locate(self, params: Mapping[str, Value]) -> Floats | None:
        """The snapped point of these parameters; None if they lie outside the space."""
        units = np.array([dimension.locate(params) for dimension in self.dimensions], np.float64)
        point: Floats = self.snap(np.nan_to_num(units)[None])[0]
        return None if (np.isnan(units) & ~np.isnan(point)).any() else point

    def untried(self, points: Floats, tried: Container[Key]) -> Iterator[Floats]:
        """Those of some snapped points that are valid and new."""
        for point in points:
            params = self.params(point)
            if self.key(params) not in tried and self.allows(params):
                yield point

    def draw(self, rng: np.random.Generator, tried: Container[Key] = ()) -> Floats | None:
        """A random point that is valid and new; None if there seems to be none."""
        for count in (4, 200, DRAWS):
            points = self.snap(rng.random((count, len(self.dimensions))))
            _, firsts = np.unique(np.nan_to_num(points, nan=-1), axis=0, return_index=True)
            for point in self.untried(points[np.sort(firsts)], tried):
                return point
        return None

    def _has(self, snapped: Floats, name: str, wanted: tuple[Value, ...]) -> np.ndarray:
        """For each point, whether a tuned parameter matters and has one of these values."""
        column, dimension = next(
            each for each in enumerate(self.dimensions) if name in each[1].names
        )
        place, units = dimension.names.index(name), snapped[:, column]
        present = np.unique(units[~np.isnan(units)])
        return np.isin(units, [unit for unit in present if dimension.values(unit)[place] in wanted])
