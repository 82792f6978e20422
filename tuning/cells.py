"""The instances and seeds that trials meet, and their order.

A cell is one instance with one seed. The search uses cells 0, 1, 2, ... and the finals use
FINALS, FINALS + 1, ..., whose seeds the search never sees. An ablation starts at ABLATION.
"""

import math

import numpy as np

FINALS = 500_000_000
ABLATION = 1_000_000_000

_FIRST_SEED = 1_000_000  # far above the seeds of comparisons, which count from 1


class Cells:
    def __init__(self, instances: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 0])
        # Instances are often listed by size. Golden-ratio steps spread any few cells over the list.
        places = (rng.random() + np.arange(instances) * (math.sqrt(5) - 1) / 2) % 1
        self.instances = instances
        self._order: list[int] = np.argsort(np.argsort(places)).tolist()
        self._first_seed = _FIRST_SEED + int(rng.integers(FINALS))  # all stay below 2**31

    def instance(self, cell: int) -> int:
        # The finals go backwards, so they start with the instances that the search used least.
        turn = cell if cell < FINALS else FINALS - 1 - cell
        return self._order[turn % len(self._order)]

    def seed(self, cell: int) -> int:
        return self._first_seed + cell


class Rota:
    """Deals the open cells to trials in turn, so that no few instances decide for all of them."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.open = 0  # cells, from 0
        self._rng = rng
        self._deck: list[int] = []
        self._met: dict[int, set[int]] = {}  # by trial

    def open_more(self, count: int) -> range:
        self.open += count
        return range(self.open - count, self.open)

    def deal(self, trial: int, count: int) -> list[int]:
        """Cells that the trial has not met, as far as there are any."""
        met = self._met.setdefault(trial, set())
        cells: list[int] = []
        while len(cells) < count and len(met) < self.open:
            if not self._deck:
                self._deck = self._rng.permutation(self.open).tolist()
            if (cell := self._deck.pop()) not in met:
                met.add(cell)
                cells.append(cell)
        return cells
