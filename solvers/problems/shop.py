"""Where release 0.1.0 had Shop. Users' pickles and Numba caches look for it here."""

from solvers.engine.shop import Shop

__all__ = ["Shop"]
