"""A Gaussian process over the space, which lets each trial learn from its neighbours.

A trial's result is its configuration's true cost and some noise, which shrinks with its runs. So a
lucky trial is pulled back.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from tuning.dimensions import Dimension, Floats
from tuning.entrant import Entrant
from tuning.evidence import Evidence, gather
from tuning.kernel import Covariance, Features
from tuning.scoreboard import Levels

# The prior mean and standard deviation of each scale's logarithm.
_MAIN_EFFECTS, _INTERPLAY = (-0.5, 1.0), (0.0, 1.0)
_RELEVANCE = 0.5, 0.8
_NOISE = 0.0, 0.35  # a factor on what the scoreboard measured
#: The variance allowed for the mean of all values.
_OFFSET = 4
#: The least and the most by which a scale moves in one turn of the fit.
_STRIDES = 1 / 32, 1 / 4


class Model:
    def __init__(self, dimensions: tuple[Dimension, ...]) -> None:
        self._dimensions = dimensions
        priors = [_MAIN_EFFECTS, _INTERPLAY, *[_RELEVANCE] * len(dimensions), _NOISE]
        self._centres, self._widths = np.array(priors).T
        self._scales = self._centres.copy()
        self._strides = np.full(len(self._scales), _STRIDES[1] / 2)
        self._moves = np.zeros(len(self._scales))
        self._evidence: Evidence
        #: The expected cost of each trial in the fit, on a scale with an arbitrary zero.
        self.estimates: dict[Entrant, float] = {}
        self.trials = 0  # in the fit, with those that failed

    def update(self, levels: Levels, failed: Sequence[Entrant], turns: int) -> None:
        """Take in these results, and give the fit of the scales so many turns."""
        if (evidence := gather(levels, failed)) is None:
            self.estimates, self.trials = {}, 0
            return
        self._evidence, self.trials = evidence, len(evidence.values)
        self._features = Features(self._dimensions, evidence.points)
        self._decompose()
        for _ in range(turns if len(evidence.values) >= 8 else 0):
            self._move_scales(self._gradient())
            self._decompose()
        means = self._covariance.matrix @ self._weights * evidence.unit
        pairs = zip(evidence.entrants, means.tolist(), strict=True)
        self.estimates = dict(sorted((p for p in pairs if not p[0].failed), key=lambda p: p[1]))

    @property
    def tied(self) -> bool:
        return bool(np.ptp(self._evidence.values) < 1e-2)

    def elites(self, count: int) -> Floats:
        return np.array([each.point for each in islice(self.estimates, count)])

    def best_measured(self, count: int) -> Floats:
        """Like the elites, but by their own results. They may lie where the model is wrong."""
        return self._evidence.points[np.argsort(self._evidence.values, kind="stable")[:count]]

    def mean(self, points: Floats) -> Floats:
        cross = self._cross(Features(self._dimensions, points))
        means: Floats = cross @ self._weights * self._evidence.unit
        return means

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and covariances of the true costs at some snapped points."""
        features, unit = Features(self._dimensions, points), self._evidence.unit
        cross = self._cross(features)
        known = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = Covariance(features, features, self._scales[:-1]).matrix - known.T @ known
        covariance[np.diag_indices(len(points))] += 1e-6
        return cross @ self._weights * unit, covariance * unit**2

    def draw(self, points: Floats, rng: np.random.Generator, boldness: Floats) -> Floats:
        """The costs at some points in worlds that the results allow: a row for each boldness."""
        means, covariance = self.posterior(points)
        factor = cholesky(covariance, check_finite=False)
        doubt = rng.standard_normal((len(boldness), len(points))) @ factor
        costs: Floats = means + boldness[:, None] * doubt
        return costs

    def bounds(self, points: Floats, deviations: float) -> Floats:
        """Expected costs, plus so many standard deviations."""
        means, covariance = self.posterior(np.vstack([points, self.elites(8)]))
        count = len(points)  # only differences are known, so doubt is measured against the elites
        doubt = covariance.diagonal()[:count] - 2 * covariance[:count, count:].mean(1)
        doubt = np.sqrt(np.maximum(doubt + covariance[count:, count:].mean(), 0))
        costs: Floats = means[:count] + deviations * doubt
        return costs

    def _cross(self, features: Features) -> Floats:
        return Covariance(features, self._features, self._scales[:-1]).matrix

    def _decompose(self) -> None:
        self._covariance = Covariance(self._features, self._features, self._scales[:-1])
        self._noise = self._evidence.variances * np.exp(2 * self._scales[-1])
        matrix = self._covariance.matrix + _OFFSET
        matrix[np.diag_indices(len(matrix))] += self._noise
        self._factor = cholesky(matrix, lower=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), self._evidence.values, check_finite=False)

    def _gradient(self) -> Floats:
        """Of the log posterior, by the scales (Rasmussen and Williams 2006, equation 5.9)."""
        half, _ = lapack.dpotri(self._factor, lower=True)
        surprise = np.outer(self._weights, self._weights) - half - np.tril(half, -1).T
        fit = np.append(self._covariance.gradient(surprise), surprise.diagonal() @ self._noise)
        gradient: Floats = fit - (self._scales - self._centres) / self._widths**2
        return gradient

    def _move_scales(self, gradient: Floats) -> None:
        """By the signs alone (Rprop), so that rounding errors are not amplified."""
        moves = np.sign(gradient.round(3))
        turned = moves * self._moves
        self._strides = np.clip(
            self._strides * np.where(turned < 0, 0.5, 1 + turned / 4), *_STRIDES
        )
        self._scales, self._moves = np.clip(self._scales + moves * self._strides, -4, 4), moves
