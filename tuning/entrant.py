"""A trial while the tuning goes on: its configuration and its results."""

from dataclasses import dataclass, field

import numpy as np

from tuning.costs import Costs
from tuning.dimensions import Floats
from tuning.space import Params


@dataclass(eq=False)
class Entrant:
    number: int
    params: Params
    point: Floats | None  # None for defaults that lie outside the space
    scale: Costs
    state: str = "running"
    runs: int = 0
    #: By cell, of the runs that worked.
    values: dict[int, float] = field(default_factory=dict)
    costs: dict[int, float] = field(default_factory=dict)
    #: The cells that worked, for each step of the search, in order.
    rungs: list[list[int]] = field(default_factory=list)
    #: The instances on which a run failed.
    failures: set[int] = field(default_factory=set)
    #: Its mean cost less that of trial 0.
    lead: float | None = None

    @property
    def score(self) -> float | None:
        return None if self.lead is None or self.state == "failed" else self.scale.score(self.lead)

    def costs_on(self, rung: int) -> list[float]:
        return [self.costs[cell] for cell in self.rungs[rung]]

    def against(self, other: "Entrant", first_cell: int = 0) -> Floats:
        """Its costs less the other's, on the cells that both have done."""
        shared = (cell for cell in self.costs if cell >= first_cell and cell in other.costs)
        return np.array([self.costs[cell] - other.costs[cell] for cell in shared])
