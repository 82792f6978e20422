"""A Gaussian process over the space, which lets each trial learn from its neighbours.

A whole run gives the configuration's true cost and noise, so a lucky trial is pulled back. A
shortened run gives a multiple of that cost, a bias that varies over the space, and noise. The
multiple and the bias are fitted, so shortened runs count for as much as they are seen to predict.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from tuning.dimensions import Dimension, Floats
from tuning.entrant import Entrant
from tuning.evidence import Evidence, gather
from tuning.kernel import Covariance, Features
from tuning.scoreboard import Levels

# The prior mean and standard deviation of each scale. All but the multiple are logarithms.
_TRUE, _BIAS = (0.0, 1.0), (-0.5, 1.0)  # the sizes of a kernel's two terms
_RELEVANCE = 0.3, 0.8
_NOISE = 0.0, 0.35  # a factor on what the scoreboard measured, for whole and for shortened runs
_MULTIPLE = 0.6, 0.5
#: The variance allowed for the mean of each kind of row.
_OFFSET = 4
#: The least and the most by which a scale moves in one turn of the fit.
_STRIDES = 1 / 32, 1 / 4


class Model:
    def __init__(self, dimensions: tuple[Dimension, ...]) -> None:
        self._dimensions = dimensions
        relevances = [_RELEVANCE] * len(dimensions)
        priors = [_TRUE, _TRUE, *relevances, _BIAS, _BIAS, *relevances, _NOISE, _NOISE, _MULTIPLE]
        self._centres, self._widths = np.array(priors).T
        self._scales = self._centres.copy()
        self._strides = np.full(len(self._scales), _STRIDES[1] / 2)
        self._moves = np.zeros(len(self._scales))
        self._evidence: Evidence
        #: The expected cost of each trial in the fit, on a scale with an arbitrary zero.
        self.estimates: dict[Entrant, float] = {}
        #: How many of them have had whole runs.
        self.trials = 0

    def update(self, whole: Levels, short: Levels, failed: Sequence[Entrant], turns: int) -> None:
        """Take in these results, and give the fit of the scales so many turns."""
        failed = [each for each in failed if each.point is not None]
        if (evidence := gather(whole, short, failed)) is None:
            self.estimates, self.trials = {}, 0
            return
        self._evidence, self.trials = evidence, evidence.wholes
        self._features = Features(self._dimensions, evidence.points)
        self._short_features = Features(self._dimensions, evidence.points[evidence.wholes :])
        self._decompose()
        for _ in range(turns if len(evidence.values) >= 8 else 0):
            self._move_scales(self._gradient())
            self._decompose()
        means = self._true.matrix @ (self._loads * self._weights) * evidence.unit
        rows = [
            each for each in [*whole.entrants, *failed, *short.entrants] if each.point is not None
        ]
        pairs = zip(rows, means.tolist(), strict=True)
        self.estimates = dict(sorted((p for p in pairs if not p[0].failed), key=lambda p: p[1]))

    @property
    def tied(self) -> bool:
        return bool(np.ptp(self._evidence.values[: self.trials]) < 1e-2)

    def elites(self, count: int) -> Floats:
        return np.array([each.point for each in islice(self.estimates, count)])

    def mean(self, points: Floats) -> Floats:
        cross = self._cross(Features(self._dimensions, points))
        means: Floats = cross @ self._weights * self._evidence.unit
        return means

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and covariances of the true costs at some snapped points."""
        features, unit = Features(self._dimensions, points), self._evidence.unit
        cross = self._cross(features)
        known = solve_triangular(self._factor, cross.T, lower=True, check_finite=False)
        covariance = Covariance(features, features, self._kernels[0]).matrix - known.T @ known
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

    @property
    def _kernels(self) -> Floats:
        """The scales of the true cost, and those of the bias."""
        kernels: Floats = self._scales[:-3].reshape(2, -1)
        return kernels

    def _cross(self, features: Features) -> Floats:
        cross: Floats = Covariance(features, self._features, self._kernels[0]).matrix * self._loads
        return cross

    def _decompose(self) -> None:
        _, values, variances, wholes, _ = self._evidence
        short = np.arange(len(values)) >= wholes
        self._true = Covariance(self._features, self._features, self._kernels[0])
        self._bias = Covariance(self._short_features, self._short_features, self._kernels[1])
        self._loads = np.where(short, self._scales[-1], 1)
        self._noise = variances * np.exp(2 * np.where(short, self._scales[-2], self._scales[-3]))
        covariance = self._true.matrix * self._loads * self._loads[:, None]
        covariance[:wholes, :wholes] += _OFFSET
        covariance[wholes:, wholes:] += self._bias.matrix + _OFFSET
        covariance[np.diag_indices(len(values))] += self._noise
        self._factor = cholesky(covariance, lower=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), values, check_finite=False)

    def _gradient(self) -> Floats:
        """Of the log posterior, by the scales (Rasmussen and Williams 2006, equation 5.9)."""
        wholes, (half, _) = self.trials, lapack.dpotri(self._factor, lower=True)
        surprise = np.outer(self._weights, self._weights) - half - np.tril(half, -1).T
        loaded, noise = surprise * self._loads, surprise.diagonal() * self._noise
        parts: list[ArrayLike] = [
            self._true.gradient(loaded * self._loads[:, None]),
            self._bias.gradient(surprise[wholes:, wholes:]),
            [noise[:wholes].sum(), noise[wholes:].sum()],
            [np.vdot(loaded[wholes:], self._true.matrix[wholes:])],
        ]
        gradient: Floats = np.concatenate(parts) - (self._scales - self._centres) / self._widths**2
        return gradient

    def _move_scales(self, gradient: Floats) -> None:
        """By the signs alone (Rprop), so that rounding errors are not amplified."""
        moves = np.sign(gradient.round(3))
        turned = moves * self._moves
        self._strides = np.clip(
            self._strides * np.where(turned < 0, 0.5, 1 + turned / 4), *_STRIDES
        )
        self._scales, self._moves = np.clip(self._scales + moves * self._strides, -4, 4), moves
