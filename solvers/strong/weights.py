"""The jobs' weights, for the searches that are set up from Python."""

import numpy as np

from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop


def job_weights(shop: Shop, run: Run) -> Ints:
    """All 1 under an objective that uses no weights, for which `run.weights` is empty."""
    return run.weights if len(run.weights) else np.ones(shop.jobs, np.int64)
