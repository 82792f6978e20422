"""How alike two configurations are expected to be: the covariance of the Gaussian process.

It is the sum of a smooth main effect for each dimension and a Matern term for their interplay.
Each dimension has a relevance, which scales its part in both.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from tuning.dimensions import Choice, Dimension, Floats

#: Weights of the Legendre polynomials of degree 1 to 4 in a main effect.
_SHAPES = np.array([1.0, 0.8, 0.4, 0.25])


class Features:
    """Points in the two forms that the kernel needs, with the dimension behind each column."""

    def __init__(self, dimensions: tuple[Dimension, ...], points: Floats) -> None:
        places, effects = [], []
        for dimension, column in zip(dimensions, points.T, strict=True):
            present = ~np.isnan(column)[:, None]
            units = np.nan_to_num(column, nan=0.5)
            if isinstance(dimension, Choice) and not dimension.ordered:
                flags = dimension.index(units)[:, None] == np.arange(len(dimension.options))
                places.append(0.5 * (flags & present))
                effects.append(1.0 * (flags & present))
            else:
                places.append(units[:, None])
                effects.append(legvander(2 * units - 1, len(_SHAPES))[:, 1:] * _SHAPES * present)
        self.places, self.effects = np.hstack(places), np.hstack(effects)
        self.place_owners = np.repeat(range(len(places)), [each.shape[1] for each in places])
        self.effect_owners = np.repeat(range(len(effects)), [each.shape[1] for each in effects])


def main_effects(left: Features, right: Features, relevance: Floats) -> Floats:
    weights = relevance[left.effect_owners] ** 2 / len(relevance)
    covariance: Floats = (left.effects * weights) @ right.effects.T
    return covariance


def interplay(left: Features, right: Features, relevance: Floats) -> Floats:
    weights = relevance[left.place_owners] * np.sqrt(5 / len(relevance))
    a, b = left.places * weights, right.places * weights
    squares = np.maximum((a * a).sum(1)[:, None] + (b * b).sum(1) - 2 * a @ b.T, 0)
    distances = np.sqrt(squares)
    matern: Floats = (1 + distances + squares / 3) * np.exp(-distances)
    return matern
