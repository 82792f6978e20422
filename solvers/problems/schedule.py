"""Where release 0.1.0 had Schedule. Users' pickles and Numba caches look for it here."""

from solvers.engine.schedule import Schedule

__all__ = ["Schedule"]
