"""The weights by which the beam search ranks its nodes; the lower the sum, the better.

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
to 99) and two of his sizes, 50x20 and 200x20, so his benchmark favours them.
`python -m benchmarks.fit_guide` refits a table.
"""

import numpy as np

from solvers.engine.shop import Floats, Ints

IDLE_SHARE, SPREAD, ROUGH, TIGHT, BUFFER, IDLE, WORK, LEAST, SLOPE, AFTER = range(10)

#: A row for each term: its weight at the first level, what the middle adds, and at the last level.
FEW_JOBS = np.array(
    [
        [11.154, 18.032, -2.963],
        [-0.478, -0.747, 0.150],
        [0.149, 0.110, 0.024],
        [-0.164, 0.007, -0.144],
        [0.133, 0.150, 0.500],
        [0.085, -0.134, -0.174],
        [0.168, 0.134, -0.186],
        [4.293, 3.202, 1.474],
        [-0.548, -0.222, -0.209],
        [-0.103, -0.814, -0.003],
    ]
)
MANY_JOBS = np.array(
    [
        [1.981, 12.513, -3.069],
        [-0.156, -0.444, 0.250],
        [0.092, 0.049, -0.011],
        [-0.189, 0.008, -0.074],
        [-0.006, -0.121, 0.214],
        [-0.071, -0.086, -0.115],
        [0.028, 0.042, -0.081],
        [5.626, 3.998, 0.945],
        [-0.793, 0.083, 0.145],
        [-0.492, 0.136, -0.282],
    ]
)
TABLES = np.array([FEW_JOBS, MANY_JOBS])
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
