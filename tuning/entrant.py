"""A trial while the tuning goes on."""

from dataclasses import dataclass

from tuning.dimensions import Floats
from tuning.space import Params


@dataclass(eq=False)
class Entrant:
    number: int
    params: Params
    point: Floats | None  # None for defaults that lie outside the space
    state: str = "running"  # as in protocol.Trial
    runs: int = 0  # whole ones
    short_runs: int = 0
    score: float | None = None

    @property
    def failed(self) -> bool:
        return self.state == "failed"
