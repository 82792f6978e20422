"""The assignment problem, which tells which links a short tour is likely to use."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints

#: The rows of the memory, each with a cell for every row or column of the costs.
_ROW_SHARE, _COLUMN_SHARE, _OWNER, _DISTANCE, _CAME_FROM, _REACHED = range(6)


@tight_kernel
def _assign(costs: Ints, memory: Ints, start: int) -> int:
    """Give one more row a column, along a shortest augmenting path. Returns the steps it took."""
    rows, columns, owner = memory[_ROW_SHARE], memory[_COLUMN_SHARE], memory[_OWNER]
    distance, came_from, reached = memory[_DISTANCE], memory[_CAME_FROM], memory[_REACHED]
    size, row, column, length, steps = len(costs), start, -1, 0, 0
    for other in range(size):
        distance[other], reached[other] = NEVER, 0
    while row >= 0:
        nearest, least = -1, NEVER
        for other in range(size):
            if not reached[other]:
                further = length + costs[row, other] - rows[row] - columns[other]
                if other != row and further < distance[other]:
                    distance[other], came_from[other] = further, column
                if distance[other] < least or (distance[other] == least and owner[other] < 0):
                    nearest, least = other, distance[other]
        column, length, row, reached[nearest] = nearest, least, owner[nearest], 1
        steps += size
    rows[start] += length
    for other in range(size):
        if reached[other] and owner[other] >= 0:
            rows[owner[other]] += length - distance[other]
            columns[other] -= length - distance[other]
    while column >= 0:
        previous = came_from[column]
        owner[column], column = start if previous < 0 else owner[previous], previous
    return steps


@kernel
def _reduce(run: Run, costs: Ints, memory: Ints, steps: float) -> None:
    size, rows, columns = len(costs), memory[_ROW_SHARE], memory[_COLUMN_SHARE]
    for row in range(size):
        for column in range(size if run.spend(0) else 0):
            if column != row:
                columns[column] = min(columns[column], costs[row, column])
    for row in range(size):
        if steps > 0 and run.spend(0):
            steps -= _assign(costs, memory, row)
    for row in range(size):
        for column in range(size if run.spend(0) else 0):
            costs[row, column] -= rows[row] + columns[column]


def reduce_costs(run: Run, costs: Ints, steps: float) -> int:
    """Subtract a share from each row and column, until a cheapest assignment costs 0.

    No row may take its own column. Returns the sum of the shares, which every assignment has lost.
    This is the Hungarian method. If it runs out of steps, some assignments keep a higher cost.
    """
    memory = np.zeros((6, len(costs)), np.int64)
    memory[_COLUMN_SHARE], memory[_OWNER] = NEVER, -1
    _reduce(run, costs, memory, steps)
    return 0 if run.stopped else int(memory[_ROW_SHARE].sum() + memory[_COLUMN_SHARE].sum())
