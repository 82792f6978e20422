"""Makes numbers equal that differ only by rounding, so that ranks and signs see their ties."""

import numpy as np

from solvers.engine.shop import Floats

#: In percentage points: one unit of a makespan of 10^12.
DUST = 1e-10


def settle(values: Floats, dust: float = DUST) -> Floats:
    """Along the last axis, values within dust of each other all take the smallest one's place.

    Rounding to a fixed number of digits would not do: it parts a tie that lies on a boundary.
    """
    order = np.argsort(values, axis=-1)
    rising = np.take_along_axis(values, order, axis=-1)
    apart = np.ones(rising.shape, dtype=bool)
    with np.errstate(over="ignore"):
        apart[..., 1:] = ~(np.diff(rising) <= dust + 1e-13 * np.abs(rising[..., 1:]))
    first = np.maximum.accumulate(np.where(apart, np.arange(rising.shape[-1]), 0), axis=-1)
    settled = np.empty_like(values)
    np.put_along_axis(settled, order, np.take_along_axis(rising, first, axis=-1), axis=-1)
    return settled


def sweep(values: Floats) -> Floats:
    """Zero in place of dust."""
    return np.where(np.abs(values) <= DUST, 0.0, values)
