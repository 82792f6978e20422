"""The Optuna sampler that proposes trials.

Optuna's own samplers draw one parameter at a time and may repeat themselves. This one draws whole
configurations, so each is new and meets the constraints. Given a model, it uses Thompson sampling.
"""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from tuning.dimensions import LARGEST, Axis, Choice, DependentRange, Dimension, Floats
from tuning.model import Model
from tuning.space import Key, Option, Params, Space

_PARENTS, _ELITES = 16, 6  # the best trials, around which proposals and the optimum are sought
_NEAR, _ANYWHERE = 88, 40  # candidates for each proposal
#: Scales the doubt in a draw. Less would settle early on what suits the first few instances.
_EXPLORE = 1.2


class SpaceSampler(BaseSampler):
    def __init__(self, space: Space, tried: Container[Key], rng: np.random.Generator) -> None:
        self._space, self._tried, self._rng = space, tried, rng
        self.distributions = {each.name: _distribution(each) for each in space.dimensions}
        self.model: Model | None = None  # without one, all configurations are equally likely
        self._spare: Floats | None = None
        self._exhausted = False

    def exhausted(self) -> bool:
        """Whether no new configuration is left. Ask before each trial."""
        if not self._exhausted:
            self._spare = self._space.draw(self._rng, self._tried)
            self._exhausted = self._spare is None
        return self._exhausted

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self.distributions

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        assert self._spare is not None
        point = self._spare
        if self.model:
            anywhere = self._rng.random((_ANYWHERE, len(point)))
            candidates = np.vstack([self._near(self.model.elites(_PARENTS), _NEAR), anywhere])
            candidates = self._space.snap(candidates)
            order = np.argsort(self.model.draw(candidates, self._rng, _EXPLORE), kind="stable")
            point = next(self._space.untried(candidates[order], self._tried), point)
        return self.encode(self._space.params(point))

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        raise KeyError(f"{param_name} is not in the space")

    def optimum(self, model: Model) -> Params | None:
        """The valid configuration that the model expects most of, tried or not."""
        points = model.elites(_ELITES)
        for _ in range(6):
            points = np.vstack([points, self._space.snap(self._near(points, 200))])
            order = np.argsort(model.cautious(points), kind="stable")
            valid = self._space.untried(points[order], ())
            points = np.array([point for point, _ in zip(valid, range(3), strict=False)])
            if not len(points):
                return None
        return self._space.params(points[0])

    def encode(self, params: Params) -> dict[str, Any]:
        """Optuna's form: a value for each dimension that matters and that the parameters lie on."""
        values: dict[str, Any] = {}
        for axis in self._space.axes(params):
            if axis and axis.locate(params) is not None:
                option = tuple(params[name] for name in axis.names)
                values[axis.name] = option[0]
                if isinstance(axis, Choice) and len(option) > 1:
                    values[axis.name] = axis.label(axis.options.index(option))
        return values

    def decode(self, values: Mapping[str, Any]) -> Params:
        def choose(column: int, axis: Axis) -> Option:
            if axis.name not in values:
                return None
            if not isinstance(axis, Choice):
                return (values[axis.name],)
            place = self.distributions[axis.name].to_internal_repr(values[axis.name])
            return axis.options[int(place)]

        return self._space.build(choose)

    def distributions_at(self, params: Params) -> dict[str, BaseDistribution]:
        """Of the active dimensions. A dependent range has the limits that these parameters set."""
        return {
            axis.name: self.distributions[axis.name] if axis is dimension else _distribution(axis)
            for dimension, axis in zip(
                self._space.dimensions, self._space.axes(params), strict=True
            )
            if axis and not axis.empty
        }

    def _near(self, parents: Floats, count: int) -> Floats:
        """Points around some parents: at many distances, and along some or all of the axes."""
        rng, shape = self._rng, (count, parents.shape[1])
        points = parents[rng.integers(len(parents), size=count)]
        reach = np.exp(rng.uniform(np.log(0.12), np.log(0.5), (count, 1)))
        # Steps bounce off the limits. Clipped ones would pile up there, where doubt is greatest.
        moved = 1 - np.abs(1 - (points + reach * rng.standard_normal(shape)) % 2)
        unordered = np.array([not each.ordered for each in self._space.dimensions])
        redrawn = np.isnan(points) | (unordered & (rng.random(shape) < reach + 0.15))
        kept = unordered | (rng.random(shape) > rng.uniform(0.3, 1.2, (count, 1)))
        return np.where(redrawn, rng.random(shape), np.where(kept, points, moved))


def suggest(trial: optuna.Trial, name: str, distribution: BaseDistribution) -> None:
    if isinstance(distribution, CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    elif isinstance(distribution, IntDistribution):
        trial.suggest_int(name, distribution.low, distribution.high, log=distribution.log)
    elif isinstance(distribution, FloatDistribution):
        trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log)


def _distribution(dimension: Dimension) -> BaseDistribution:
    if isinstance(dimension, Choice):
        if len(dimension.names) == 1:
            return CategoricalDistribution([option[0] for option in dimension.options])
        return CategoricalDistribution([*map(dimension.label, range(len(dimension.options)))])
    if isinstance(dimension, DependentRange):  # Optuna only checks that a trial's is of this kind
        low, high = 1.0, LARGEST
    else:
        low, high = dimension.low, dimension.high
    if dimension.whole:
        return IntDistribution(int(low), int(high), dimension.log)
    return FloatDistribution(low, high, dimension.log)
