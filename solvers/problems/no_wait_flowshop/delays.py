"""The makespan as the length of a tour through the jobs, for the bound and the model."""

import numpy as np

from solvers.engine.shop import MAX_HORIZON, Ints

#: The bound looks at each pair of jobs on each machine, so larger instances go without it.
_MOST_PAIRS, _MOST_STEPS = 1_000_000, 50_000_000


def delay_table(times: Ints) -> Ints:
    """[before, after]: the least time from the start of one job to the start of the next.

    The last row and column, -1, are an empty job that stands for both ends of the sequence.
    """
    times = np.vstack([times, np.zeros_like(times[:1])])
    leaves = times.cumsum(axis=1)
    delays = np.zeros((len(times), len(times)), np.int64)
    for leaving, arriving in zip(leaves.T, (leaves - times).T, strict=True):
        np.maximum(delays, leaving[:, None] - arriving, out=delays)
    return delays


def assignment_bound(times: Ints) -> int:
    """The cheapest way to give each job a successor, even in several tours. 0 if too large."""
    jobs, machines = times.shape
    exact_in_floats = 4 * jobs * int(times.sum()) < MAX_HORIZON
    if jobs**2 > min(_MOST_PAIRS, _MOST_STEPS // machines) or not exact_in_floats:
        return 0
    from scipy.optimize import linear_sum_assignment  # slow to import

    delays = delay_table(times).astype(float)
    np.fill_diagonal(delays, np.inf)
    return int(delays[linear_sum_assignment(delays)].sum())
