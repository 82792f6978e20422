"""The assignment problem, which tells which links a short tour is likely to use."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints


@kernel
def reduce_costs(run: Run, costs: Ints) -> int:
    """Subtract a number from each row and column, until a cheapest assignment costs 0.

    Returns the sum of those numbers, which is what every assignment has lost. No entry off the
    diagonal is then below 0. It finds shortest augmenting paths, as the Hungarian method does.
    """
    size = len(costs)
    rows, columns = np.zeros(size, np.int64), np.zeros(size, np.int64)
    owner, reached = np.full(size, -1), np.empty(size, np.bool_)
    distance, came_from = np.empty(size, np.int64), np.empty(size, np.int64)
    for start in range(size):
        distance[:], reached[:] = NEVER, False
        row, column, length = start, -1, 0
        while row >= 0:
            if not run.spend(0):
                return 0
            nearest, least = -1, NEVER
            for other in range(size):
                if reached[other]:
                    continue
                further = length + costs[row, other] - rows[row] - columns[other]
                if other != row and further < distance[other]:
                    distance[other], came_from[other] = further, column
                if distance[other] < least:
                    nearest, least = other, distance[other]
            column, length, row, reached[nearest] = nearest, least, owner[nearest], True
        rows[start] += length
        for other in range(size):
            if reached[other] and owner[other] >= 0:
                rows[owner[other]] += length - distance[other]
                columns[other] -= length - distance[other]
        while column >= 0:
            previous = came_from[column]
            owner[column], column = start if previous < 0 else owner[previous], previous
    total = 0
    for row in range(size):
        total += rows[row] + columns[row]
        for column in range(size):
            costs[row, column] -= rows[row] + columns[column]
    return total
