"""A trial while the tuning goes on: its configuration and its results."""

import math
from dataclasses import dataclass, field

import numpy as np

from tuning.dimensions import Floats
from tuning.space import Params


def cost_of(makespan: int) -> float:
    """On this scale a difference of 1 is about 1%, whatever the size of the instance."""
    return 100 * math.log(max(makespan, 0.5))


def percent(difference: float) -> float:
    """A difference of costs as a percentage of the makespan."""
    return 100 * math.expm1(difference / 100)


@dataclass(eq=False)
class Entrant:
    number: int
    params: Params
    point: Floats | None  # None for defaults that lie outside the space
    state: str = "running"
    runs: int = 0
    #: By cell, of the runs that worked.
    costs: dict[int, float] = field(default_factory=dict)
    #: The same for each step of the search, in order.
    rungs: list[list[float]] = field(default_factory=list)
    #: The instances on which a run failed.
    failures: set[int] = field(default_factory=set)
    #: Its mean cost less that of the defaults.
    lead: float | None = None

    @property
    def score(self) -> float | None:
        return None if self.lead is None or self.state == "failed" else percent(self.lead)

    def against(self, other: "Entrant", first_cell: int = 0) -> Floats:
        """Its costs less the other's, on the cells that both have done."""
        shared = (cell for cell in self.costs if cell >= first_cell and cell in other.costs)
        return np.array([self.costs[cell] - other.costs[cell] for cell in shared])
