"""The configurations that a tuning may try.

A point has one coordinate from 0 to 1 for each dimension. Once snapped, it has NaN where a
dimension is inactive. Conditions and limits see only the active parameters. Constraints see the
configuration as the solver gets it, in which an inactive parameter may have kept its default.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.engine.constraints import holds
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from solvers.errors import InputError
from tuning.dimensions import Axis, DependentRange, Dimension, Floats
from tuning.protocol import Baseline
from tuning.snapping import Snapper

Params = dict[str, Value]
Key = tuple[Value | None, ...]
#: The values of one dimension's names; None where it is inactive.
Option = tuple[Value, ...] | None

#: A space counts as used up when this many random points hold nothing valid and new.
DRAWS = 20_000
#: So many random points show whether a parameter is ever active.
PROBES = 2000


@dataclass(frozen=True)
class Space:
    solver: Solver
    dimensions: tuple[Dimension, ...]  # each after its parents
    defaults: Params  # of all parameters that have one, the fixed ones included
    constraints: tuple[str, ...]  # the solver's and the study's
    starts: tuple[Params, ...] = ()  # whole configurations, to be tried first

    @cached_property
    def names(self) -> list[str]:
        """The tuned parameters."""
        return [name for dimension in self.dimensions for name in dimension.names]

    @cached_property
    def fixed(self) -> Params:
        return {name: value for name, value in self.defaults.items() if name not in self.names}

    @cached_property
    def kept(self) -> Params:
        """What a configuration holds unless an active dimension says otherwise."""
        omitted = set(filter(self.solver.can_omit, self.names))
        return {name: value for name, value in self.defaults.items() if name not in omitted}

    @cached_property
    def always_present(self) -> set[str]:
        """The parameters, tuned or not, that are sure to be in every configuration."""
        active = set(self.fixed)
        for each in self.dimensions:
            settled = self.fixed.keys() >= set(each.when.names) and each.when.holds(self.fixed)
            if settled and active.issuperset(each.parents):
                active.update(each.names)
        return active | self.kept.keys()

    @cached_property
    def baseline_kind(self) -> Baseline:
        """The defaults will do if every parameter that is active under them has one."""
        needed = (name for axis in self.axes(self.defaults) if axis for name in axis.names)
        if all(name in self.defaults for name in needed):
            return "defaults"
        return "start" if self.starts else "none"

    @cached_property
    def baseline(self) -> Params | None:
        """The configuration that a tuning has to beat."""
        if self.baseline_kind == "defaults":
            return self.without_inactive(self.defaults)
        return next(iter(self.starts), None)

    @cached_property
    def example(self) -> Params:
        """The baseline, or else some valid configuration."""
        return self.any_valid() if self.baseline is None else self.baseline

    def seldom_active(self) -> set[str]:
        """The dimensions that are inactive at all of many random points."""
        if not any(each.when.expression for each in self.dimensions):
            return set()
        points = self.snap(np.random.default_rng(0).random((PROBES, len(self.dimensions))))
        return {self.dimensions[at].name for at in np.flatnonzero(np.isnan(points).all(axis=0))}

    def any_valid(self) -> Params:
        """Always the same one."""
        if (point := self.draw(np.random.default_rng(0))) is not None:
            return self.params(point)
        if self.starts:
            return self.starts[0]
        demands = list(self.constraints)
        demands += [f"low <= high for {each.name}" for each in self._dependent]
        raise InputError(
            f"found no values in the space that meet {' and '.join(demands)}. "
            "Widen the space or loosen the constraints."
        )

    def example_with(self, changes: Mapping[str, Value]) -> Params:
        """The example after some changes, less the parameters that are then inactive.

        One that they make active takes its default, or else the middle of its values.
        """
        known = {**self.defaults, **self.example, **changes}

        def choose(column: int, axis: Axis) -> Option:
            if all(name in known for name in axis.names):
                return tuple(known[name] for name in axis.names)
            middle = () if axis.empty else zip(axis.names, axis.values(0.5), strict=True)
            return tuple(known.get(name, value) for name, value in middle) or None

        return self.build(choose, {n: v for n, v in known.items() if n not in self.names})

    def without_inactive(self, params: Mapping[str, Value]) -> Params:
        """An inactive parameter goes back to its default, or is left out."""
        active = {name for axis in self.axes(params) if axis for name in axis.names}
        inactive = set(self.names) - active
        return self.kept | {name: value for name, value in params.items() if name not in inactive}

    def build(self, choose: Callable[[int, Axis], Option], fixed: Params | None = None) -> Params:
        """A configuration, with what `choose` gives for each column that turns out to be active."""
        active = dict(self.fixed if fixed is None else fixed)
        for column, dimension in enumerate(self.dimensions):
            if (axis := dimension.within(active)) and (option := choose(column, axis)):
                active.update(zip(axis.names, option, strict=True))
        return self.kept | active

    def axes(self, params: Mapping[str, Value]) -> list[Axis | None]:
        """What each dimension is in this configuration; None where it is inactive."""
        active = {name: params[name] for name in params.keys() - self.names}
        axes = []
        for dimension in self.dimensions:
            axes.append(axis := dimension.within(active))
            if axis:
                active.update((name, params[name]) for name in axis.names if name in params)
        return axes

    def tuned(self, params: Mapping[str, Value]) -> Params:
        return {name: params[name] for name in self.names if name in params}

    def key(self, params: Mapping[str, Value]) -> Key:
        return tuple(map(params.get, self.names))

    def allows(self, params: Mapping[str, Value]) -> bool:
        """Whether it meets the constraints, and leaves no active range without a value."""
        if self._dependent and any(axis and axis.empty for axis in self.axes(params)):
            return False
        return all(holds(constraint, params) for constraint in self.constraints)

    def snap(self, points: Floats) -> Floats:
        """Points, one a row, in the one form that each configuration has."""
        return self.snapper.snap(points)

    def params(self, point: Floats) -> Params:
        """The configuration at a point."""
        units = point.tolist()

        def choose(column: int, axis: Axis) -> Option:
            # Rounding a given configuration's value may make another parameter active.
            unit = 0.5 if math.isnan(units[column]) else units[column]
            return None if axis.empty else axis.values(unit)

        return self.build(choose)

    def locate(self, params: Mapping[str, Value]) -> Floats | None:
        """The snapped point of these parameters; None if they lie outside the space."""
        point = np.full(len(self.dimensions), np.nan)
        for column, axis in enumerate(self.axes(params)):
            if axis:
                if (unit := axis.locate(params)) is None:
                    return None
                point[column] = axis.snap(np.array([unit]))[0]
        return point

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
            firsts = {point.tobytes(): point for point in points}
            for point in self.untried(np.array(list(firsts.values())), tried):
                return point
        return None

    @cached_property
    def snapper(self) -> Snapper:
        return Snapper(self.dimensions, self.fixed)

    @cached_property
    def _dependent(self) -> list[DependentRange]:
        return [each for each in self.dimensions if isinstance(each, DependentRange)]
