"""A Gaussian process over the space, which lets each trial learn from its neighbours.

A value is the sum of the configuration's true cost, an offset for the rung's instances, a part
for how that configuration suits those few instances, and noise that shrinks with the runs. So
trials that stopped at different points are comparable, and a lucky one is pulled back.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from tuning.dimensions import Dimension, Floats
from tuning.entrant import Entrant
from tuning.evidence import Evidence, gather
from tuning.kernel import Features, interplay, main_effects

#: The most trials that one fit takes, which bounds the tuner's cost for each run.
CAPACITY = 160

#: Prior mean and standard deviation of the logarithms of: the size of the main effects, that of
#: their interplay, the noise, a rung's own part, and then each relevance.
_PRIORS = [(0.0, 1.0), (0.0, 1.0), (0.0, 0.35), (-0.7, 0.7), (0.3, 0.8)]
#: Only good trials meet the instances of late rungs, which stretches an index there. Without a
#: limit, the fit may put all that the first rung shows down to its instances, and favour the worst.
_MOST_OWN_PART = -0.7
_CAUTION = 1.0


class Model:
    def __init__(self, dimensions: tuple[Dimension, ...]) -> None:
        self._dimensions = dimensions
        priors = np.array(_PRIORS[:-1] + _PRIORS[-1:] * len(dimensions))
        self._centres, self._widths = priors.T
        self._logs = self._centres.copy()
        self._fitted_at = 0.0  # runs seen at the last fit of the scales
        self._members: list[Entrant] = []
        self._seen: set[Entrant] = set()
        self.evidence: Evidence
        #: The expected cost of each trial in the fit, on a scale with an arbitrary zero.
        self.estimates: dict[Entrant, float] = {}

    def update(self, entrants: Sequence[Entrant], thorough: bool = False) -> bool:
        """Take in the results so far. False if there is none to go by."""
        usable = [each for each in entrants if each.point is not None and each.rungs]
        self._members = self._select(usable)
        if all(each.state == "failed" for each in self._members):
            self.estimates = {}
            return False
        self.evidence = gather(self._members)
        self._features = Features(self._dimensions, self.evidence.points)
        runs = sum(each.runs for each in usable)
        if thorough or (len(usable) >= 8 and runs >= 1.15 * self._fitted_at):
            self._fitted_at = runs
            self._fit_scales([0.8, 0.4, 0.4] if thorough else [0.5])
        self._factor, signal = self._decompose(self._logs)
        self._weights = cho_solve((self._factor, True), self._values, check_finite=False)
        means = signal[:, self.evidence.owners] @ self._weights * self.evidence.spread
        self.estimates = dict(zip(self._members, means.tolist(), strict=True))
        return True

    def ranking(self) -> list[Entrant]:
        """The trials in the fit that have not failed, best first."""
        sound = (each for each in self.estimates if each.state != "failed")
        return sorted(sound, key=self.estimates.__getitem__)

    def elites(self, count: int) -> Floats:
        return np.array([each.point for each in self.ranking()[:count]])

    def mean(self, points: Floats) -> Floats:
        cross = self._cross(Features(self._dimensions, points))
        means: Floats = cross @ self._weights * self.evidence.spread
        return means

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and covariances of the true costs at some snapped points."""
        features, spread = Features(self._dimensions, points), self.evidence.spread
        cross = self._cross(features)
        known = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = self._signal(features, features, self._logs) - known.T @ known
        covariance[np.diag_indices(len(points))] += 1e-6
        return cross @ self._weights * spread, covariance * spread**2

    def draw(self, points: Floats, rng: np.random.Generator, boldness: float) -> Floats:
        """The costs at some points in one of the worlds that the results allow."""
        means, covariance = self.posterior(points)
        factor = cholesky(covariance, lower=True, check_finite=False)
        costs: Floats = means + boldness * factor @ rng.standard_normal(len(points))
        return costs

    def cautious(self, points: Floats) -> Floats:
        """Expected costs, raised where little is known."""
        means, covariance = self.posterior(np.vstack([points, self.elites(8)]))
        count = len(points)  # only differences are known, so doubt is measured against the elites
        doubt = covariance.diagonal()[:count] - 2 * covariance[:count, count:].mean(1)
        doubt = np.sqrt(np.maximum(doubt + covariance[count:, count:].mean(), 0))
        costs: Floats = means[:count] + _CAUTION * doubt
        return costs

    @property
    def _values(self) -> Floats:
        values, first = self.evidence.values, self.evidence.rungs == self.evidence.rungs.min()
        return (values - float(values[first].mean())) / self.evidence.spread

    def _select(self, usable: list[Entrant]) -> list[Entrant]:
        """All trials while they fit. Then the best, the newest, and an even share of the rest."""
        new = [each for each in usable if each not in self._seen or each.state == "running"]
        self._seen.update(new)
        if len(usable) <= CAPACITY:
            return usable
        deepest = sorted(self._members, key=lambda each: -each.runs)[: CAPACITY // 4]
        newest = self._members[-CAPACITY // 8 :]
        kept = {*new, *deepest, *newest, *self.ranking()[: CAPACITY // 4]}
        rest = [each for each in usable if each not in kept]
        # The first trials cover the space best, so they get more than their share.
        places = np.linspace(0, 1, max(CAPACITY - len(kept), 0), endpoint=False) ** 2 * len(rest)
        kept.update(rest[int(place)] for place in places)
        return [each for each in usable if each in kept]

    def _signal(self, left: Features, right: Features, logs: Floats) -> Floats:
        main, joint, relevance = np.exp(2 * logs[0]), np.exp(2 * logs[1]), np.exp(logs[4:])
        signal: Floats = main * main_effects(left, right, relevance)
        signal += joint * interplay(left, right, relevance)
        return signal

    def _cross(self, features: Features) -> Floats:
        return self._signal(features, self._features, self._logs)[:, self.evidence.owners]

    def _decompose(self, logs: Floats) -> tuple[Floats, Floats]:
        """The Cholesky factor of the values' covariance, and the covariance of the trials."""
        _, owners, rungs, runs, _, noise, spread = self.evidence
        signal = self._signal(self._features, self._features, logs)
        shared, same_rung = signal[owners][:, owners], rungs[:, None] == rungs
        most = _MOST_OWN_PART if self._members[0].scale.indexed else np.inf
        own = np.exp(2 * min(logs[3], most)) / np.sqrt(runs[:, None] * runs)
        covariance = shared + same_rung * (4 + own * shared)
        unexplained = (noise / spread) ** 2 / runs + 0.002
        covariance[np.diag_indices(len(runs))] += np.exp(2 * logs[2]) * unexplained
        return cholesky(covariance, lower=True, check_finite=False), signal

    def _misfit(self, logs: Floats) -> float:
        """Minus the log posterior of these scales."""
        factor, _ = self._decompose(logs)
        rest = solve_triangular(factor, self._values, lower=True, check_finite=False)
        prior = (((logs - self._centres) / self._widths) ** 2).sum()
        return float((rest @ rest + prior) / 2 + np.log(factor.diagonal()).sum())

    def _fit_scales(self, strides: list[float]) -> None:
        """Coordinate search on a grid: unlike a gradient method, it does not amplify rounding."""
        best = self._misfit(self._logs)
        for stride in strides:
            for axis, width in enumerate(self._widths):
                for sign in (1, -1):
                    logs = self._logs.copy()
                    logs[axis] += sign * stride * width
                    if abs(logs[axis]) < 4 and (misfit := self._misfit(logs)) < best - 1e-6:
                        best, self._logs = misfit, logs
                        break
