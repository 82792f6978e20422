"""Seeds the global random generators that users' solvers tend to use."""

import random

import numpy as np

from solvers.engine.compiling import kernel


def seed_global_generators(seed: int) -> None:
    """Python's and NumPy's, and Numba's copy of each, which belongs to this thread."""
    short = (seed ^ (seed >> 32) * 0x9E3779B1) & 0xFFFFFFFF
    random.seed(seed)
    np.random.seed(short)
    _seed_compiled(short)


@kernel
def _seed_compiled(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
