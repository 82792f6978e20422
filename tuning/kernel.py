"""How alike two configurations are expected to be: the covariance of the Gaussian process.

It is the sum of a smooth main effect for each dimension and a Matern term for their interplay.
Its scales are logarithms: of the size of each of the two, and then of each dimension's relevance.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from tuning.dimensions import Choice, Dimension, Floats

#: Weights of the Legendre polynomials of degree 1 to 4 in a main effect.
_SHAPES = np.array([1.0, 0.8, 0.4, 0.25])


class Features:
    """Points in the two forms that the kernel needs, with the dimension behind each column."""

    def __init__(self, dimensions: tuple[Dimension, ...], points: Floats) -> None:
        present, units = ~np.isnan(points), np.nan_to_num(points, nan=0.5)
        curves = legvander(2 * units - 1, len(_SHAPES))[..., 1:] * _SHAPES * present[..., None]
        places, effects = [], []
        for at, dimension in enumerate(dimensions):
            if isinstance(dimension, Choice) and not dimension.ordered:
                flags = dimension.index(units[:, [at]]) == np.arange(len(dimension.options))
                effects.append(1.0 * (flags & present[:, [at]]))
                places.append(0.5 * effects[-1])
            else:
                places.append(units[:, [at]])
                effects.append(curves[:, at])
        self.places, self.effects = np.hstack(places), np.hstack(effects)
        self.place_owners = np.repeat(range(len(places)), [each.shape[1] for each in places])
        self.effect_owners = np.repeat(range(len(effects)), [each.shape[1] for each in effects])


class _Scaled(NamedTuple):
    effects: Floats
    places: Floats


def _scaled(features: Features, scales: Floats) -> _Scaled:
    relevance = np.exp(scales[2:]) / np.sqrt(len(scales) - 2)
    return _Scaled(
        features.effects * (np.exp(scales[0]) * relevance)[features.effect_owners],
        features.places * (np.sqrt(5) * relevance)[features.place_owners],
    )


class Covariance:
    """Between two sets of points."""

    def __init__(self, left: Features, right: Features, scales: Floats) -> None:
        self._features, self._scaled = left, _scaled(left, scales)
        a, b = self._scaled, _scaled(right, scales)
        squares = (-2 * a.places) @ b.places.T
        squares += (a.places**2).sum(1)[:, None]
        squares += (b.places**2).sum(1)
        distances = np.sqrt(np.maximum(squares, 0, out=squares))
        decay = np.exp(2 * scales[1] - distances)
        self._slope = (distances + 1) * decay  # of the Matern term by the squares, times -6
        self._interplay = self._slope + squares * decay / 3
        self.matrix: Floats = a.effects @ b.effects.T + self._interplay

    def gradient(self, weights: Floats) -> Floats:
        """Of half the weighted sum of the matrix, by the scales. Both sets must be the same."""
        (effects, places), features = self._scaled, self._features
        by_effect = np.bincount(features.effect_owners, (weights @ effects * effects).sum(0))
        pull = weights * self._slope
        stretch = (places * (pull @ places)).sum(0) - pull.sum(1) @ places**2
        by_place = np.bincount(features.place_owners, stretch / 3)
        return np.array([by_effect.sum(), np.vdot(weights, self._interplay), *by_effect + by_place])
