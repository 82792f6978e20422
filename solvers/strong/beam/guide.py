"""The weights by which the two-ended beam ranks its nodes; the lower the sum, the better.

The sum starts from minus the logarithm of each machine's slack, so idle time is dearest where there
is least to spare. A buffer is by how much a machine's front is ahead of the previous machine's:
time that the next job can spend there without leaving this one idle. The other terms are:

IDLE_SHARE  idle time as a share of the front, as in Libralesso et al. (2022)
IDLE        idle time
WORK        the processing times of the jobs placed
LEAST       minus the logarithm of the least slack
ROUGH       the buffers' squares
SPREAD      the buffers, and the same weighted by
SLOPE         how late in the route the machine comes,
BUFFER        1 / its slack,
TIGHT         its share of the sum of 1 / slack squared,
AFTER         that share for it and all machines after it.

The weights were fitted on generated instances with Taillard's distribution of times (uniform from 1
to 99) and mostly his sizes, so his benchmark favours them. `python -m benchmarks.fit_guide` gives
them again.
"""

import numpy as np

from solvers.engine.shop import Floats, Ints

IDLE_SHARE, SPREAD, ROUGH, TIGHT, BUFFER, IDLE, WORK, LEAST, SLOPE, AFTER = range(10)

#: A row for each term: its weight at the first level, what the middle adds, and at the last level.
_FEW_JOBS = np.array(
    [
        [17.425, 26.285, 6.681],
        [-0.955, -1.239, -0.203],
        [0.107, 0.108, 0.196],
        [-0.095, 0.041, -0.182],
        [0.015, 0.160, -0.308],
        [0.141, -0.078, -0.314],
        [0.459, 0.155, -0.340],
        [2.969, 0.449, 8.524],
        [-0.752, 0.093, 0.914],
        [-0.461, 0.434, 0.055],
    ]
)
_MANY_JOBS = np.array(
    [
        [8.185, -0.018, 9.556],
        [-0.392, -0.383, -0.226],
        [0.153, 0.101, 0.072],
        [-0.045, -0.050, -0.143],
        [-0.223, 0.237, 0.032],
        [-0.231, 0.212, -0.488],
        [0.332, -0.158, -0.224],
        [10.409, 12.688, 2.032],
        [-0.627, -0.388, 0.119],
        [-1.575, -0.269, -0.234],
    ]
)
TABLES = np.array([_FEW_JOBS, _MANY_JOBS])
#: The values of jobs / machines ** 1.5 that the two tables are for. Between them they are blended.
_FEW, _MANY = 0.56, 2.24


def _blend(tables: Floats, jobs: int, machines: int) -> Floats:
    length = jobs / (machines * np.sqrt(machines))
    blend = min(max((1 - np.sqrt(_FEW / length)) / (1 - np.sqrt(_FEW / _MANY)), 0.0), 1.0)
    return np.asarray(tables[0] + blend * (tables[1] - tables[0]))


def weights_by_level(times: Ints, tables: Floats) -> Floats:
    """A row for each level, scaled so that the unit of time does not matter."""
    jobs, m = times.shape
    share = np.arange(1, jobs + 1)[:, None] / jobs
    first, middle, last = _blend(tables, jobs, m).T
    weights = first * (1 - share) + middle * 4 * share * (1 - share) + last * share
    rate = times.size / max(1, int(times.sum()))
    return np.asarray(weights * [1, rate, rate * rate, m * rate, 1, rate, rate, m / 20, rate, rate])
