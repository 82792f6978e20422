"""The makespan as the length of a tour through the jobs, for the bound and the model."""

import numpy as np

from solvers.engine.shop import NEVER, Ints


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


def tour_bound(times: Ints) -> int:
    """A tour leaves each job once and enters each once: reduce the rows, then the columns."""
    delays = delay_table(times)
    np.fill_diagonal(delays, NEVER)
    return max(_reduced(delays), _reduced(delays.T))


def _reduced(delays: Ints) -> int:
    rows = delays.min(axis=1, keepdims=True)
    return int(rows.sum() + (delays - rows).min(axis=0).sum())
