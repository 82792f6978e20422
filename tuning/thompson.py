"""Our Optuna sampler: Thompson sampling from the race's model.

Optuna's own samplers take a trial's value as exact. The model knows how many runs lie behind each.
This sampler draws whole configurations, so each is new and valid.
"""

from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from tuning.coding import encode
from tuning.dimensions import Floats
from tuning.model import Model
from tuning.space import Params, Space
from tuning.standings import Standings

#: Trials are drawn at random until this many have had whole runs.
_STARTUP = 5
#: Proposals and the optimum are sought around this many of the best trials.
_ELITES = 6
_NEAR, _ANYWHERE = 250, 50  # candidates
_WORLDS = 8  # proposals from one set of candidates; up to four times as many in a long search
#: These scale the doubt in a draw, in turn: one refines what is known, and one looks elsewhere.
_BOLDNESS = 0.5, 1.8
#: The optimum's expected cost counts with this many standard deviations on top.
_CAUTION = 0.3
#: The best value often is a limit, so this share of the steps past one end there. Others bounce.
_CLIPPED = 0.4


class ThompsonSampler(BaseSampler):
    def __init__(
        self, space: Space, model: Model, standings: Standings, rng: np.random.Generator
    ) -> None:
        self._space, self._model, self._standings, self._rng = space, model, standings, rng
        self._candidates: list[Floats] = []
        self._spent: set[int] = set()  # those of them that were proposed, or cannot be
        self._rankings: list[list[int]] = []  # of them, the best first
        self._ranked_by: object = None
        self._values: dict[str, Any] = {}

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        for place in self._ranking():
            if place not in self._spent:
                self._spent.add(place)
                params = self._space.params(self._candidates[place])
                if not self._standings.has_entered(params) and self._space.allows(params):
                    self._values = encode(self._space, params)[0]
                    return
        point = self._space.draw(self._rng, self._standings.tried)
        params = self._space.example if point is None else self._space.params(point)
        self._values = encode(self._space, params)[0]

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {}  # the limits of a range may depend on the values drawn before it

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._values[param_name]

    def _ranking(self) -> list[int]:
        model, space = self._model, self._space
        if model.trials < _STARTUP:
            return []
        if not self._rankings or self._ranked_by is not model.estimates:
            anywhere = self._rng.random((_ANYWHERE, len(space.dimensions)))
            parents = np.vstack([model.elites(_ELITES), model.best_measured(_ELITES)])
            near = _near(space, parents, _NEAR, self._rng)
            candidates = space.snap(np.vstack([near, anywhere]))
            count = min(max(_WORLDS, len(self._standings.tried) // 50), 4 * _WORLDS)
            worlds = model.draw(candidates, self._rng, np.resize(_BOLDNESS, count))
            self._candidates, self._spent = list(candidates), set()
            self._rankings = np.argsort(worlds, kind="stable").tolist()
            self._ranked_by = model.estimates
        return self._rankings.pop()


def optimum(space: Space, model: Model, rng: np.random.Generator) -> Params | None:
    """The valid configuration that the model is surest of, tried or not."""
    points = model.elites(_ELITES)
    for _ in range(6):
        points = np.vstack([points, space.snap(_near(space, points, 200, rng))])
        order = np.argsort(model.bounds(points, _CAUTION), kind="stable")
        valid = space.untried(points[order], ())
        points = np.array([point for point, _ in zip(valid, range(3), strict=False)])
        if not len(points):
            return None
    return space.params(points[0])


def _near(space: Space, parents: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Points around some parents: at many distances, and along some or all of the axes."""
    shape = count, parents.shape[1]
    points = parents[rng.integers(len(parents), size=count)]
    reach = np.exp(rng.uniform(np.log(0.12), np.log(0.5), (count, 1)))
    stepped = points + reach * rng.standard_normal(shape)
    moved = np.where(rng.random(shape) < _CLIPPED, stepped.clip(0, 1), 1 - np.abs(1 - stepped % 2))
    unordered = np.array([not each.ordered for each in space.dimensions])
    redrawn = np.isnan(points) | (unordered & (rng.random(shape) < reach + 0.15))
    kept = unordered | (rng.random(shape) > rng.uniform(0.3, 1.2, (count, 1)))
    return np.where(redrawn, rng.random(shape), np.where(kept, points, moved))
