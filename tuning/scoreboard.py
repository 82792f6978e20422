"""The results of runs that had the same budget, by trial and cell."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.objectives.objective import Objective
from tuning.cells import FINALS, Cells
from tuning.costs import CostScale
from tuning.dimensions import Floats
from tuning.entrant import Entrant

#: The least noise assumed, in points of cost, so that exact ties divide by nothing.
_QUIET = 1e-4
#: Draws levels towards each other, just enough to place trials that share no cell with the rest.
_PULL = 1e-7


class Levels(NamedTuple):
    """What some trials cost in the search, had they all met the same cells."""

    entrants: list[Entrant]
    costs: Floats  # with an arbitrary zero
    runs: Floats  # behind each
    noise: float  # the standard deviation of one run, among good trials


class Scoreboard:
    def __init__(self, objective: Objective, cells: Cells) -> None:
        self.scale, self._cells = CostScale(objective), cells
        self._costs: dict[Entrant, dict[int, float]] = {}
        self._values = defaultdict[int, list[tuple[Entrant, int, float]]](list)  # by instance

    def costs(self, entrant: Entrant) -> dict[int, float]:
        """By cell, of the runs that worked."""
        return self._costs.get(entrant, {})

    def take(self, entrant: Entrant, cell: int, value: float) -> bool:
        """True if that has changed the costs of earlier runs."""
        instance = self._cells.instance(cell)
        moved = self.scale.take_in(instance, value)
        self._values[instance].append((entrant, cell, value))
        self._costs.setdefault(entrant, {})[cell] = self.scale.of(instance, value)
        for instance in moved:
            for entrant, cell, value in self._values[instance]:
                self._costs[entrant][cell] = self.scale.of(instance, value)
        return bool(moved)

    def against(self, entrant: Entrant, other: Entrant, first_cell: int = 0) -> Floats:
        """Its costs less the other's, on the cells that both have done."""
        ours, theirs = self.costs(entrant), self.costs(other)
        shared = (cell for cell in ours if cell >= first_cell and cell in theirs)
        return np.array([ours[cell] - theirs[cell] for cell in shared])

    def levels(self, entrants: Iterable[Entrant]) -> Levels:
        """Fits cost = the trial's level + the cell's, by least squares, to those that have results.

        Poor trials vary more from cell to cell, so they get less say in what a cell costs.
        """
        rows = {each: self.costs(each) for each in entrants if not each.failed}
        found = [each for each, row in rows.items() if row and next(iter(row)) < FINALS]
        if not found:
            return Levels([], np.zeros(0), np.zeros(0), _QUIET)
        cells = np.array([cell for each in found for cell in rows[each]])
        costs = np.array([cost for each in found for cost in rows[each].values()])
        trials = np.repeat(range(len(found)), [len(rows[each]) for each in found])
        searched = cells < FINALS
        ran, table = np.zeros((2, len(found), cells[searched].max() + 1))
        ran[trials[searched], cells[searched]] = 1
        table[trials[searched], cells[searched]] = costs[searched]
        ran, table = ran[:, ran.any(0)], table[:, ran.any(0)]
        table -= ran * table.sum(0) / ran.sum(0)  # so that no digits are lost to large values
        levels, noise = _fit(table, ran, np.ones(len(found)))
        excess = np.maximum(levels - np.quantile(levels, 0.1), 0)
        levels, noise = _fit(table, ran, 1 / (1 + np.minimum(excess / (2 * noise), 30) ** 2))
        return Levels(found, levels, ran.sum(1), noise)


def _fit(table: Floats, ran: Floats, weights: Floats) -> tuple[Floats, float]:
    """The level of each row, and the standard deviation of what rows and columns leave over."""
    runs = ran.sum(1)
    links, by_row, by_column = ran * weights[:, None], weights * table.sum(1), weights @ table
    rows, columns = weights * (runs + _PULL), links.sum(0)
    if len(columns) <= len(rows):  # the equations are solved for the smaller set of unknowns
        spread = links.T / rows
        columns = np.linalg.solve(np.diag(columns) - spread @ links, by_column - spread @ by_row)
    else:
        spread = links / columns
        rows = np.linalg.solve(np.diag(rows) - spread @ links.T, by_row - spread @ by_column)
        columns = (by_column - links.T @ rows) / columns
    levels = (table - ran * columns).sum(1) / runs
    squares = ((table - ran * (levels[:, None] + columns)) ** 2).sum(1)
    freedom = (runs - 1).sum()
    left = max(freedom - ran.shape[1] + 1, 1) / max(freedom, 1)  # once the columns are fitted
    variance = weights @ squares / max(left * weights @ (runs - 1), 1e-9)
    return levels.round(9), max(float(np.sqrt(variance)), _QUIET)
