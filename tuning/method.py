"""What a method of tuning works with, and what it hands back.

A method is a generator: it yields whenever it has to wait for results.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field

from tuning.cells import Cells
from tuning.entrant import Entrant
from tuning.model import Model
from tuning.proposals import Proposals
from tuning.protocol import Change, Effect
from tuning.settings import TuneSettings
from tuning.space import Space
from tuning.standings import Standings
from tuning.steps import Step, Steps


@dataclass(frozen=True)
class Task:
    space: Space
    settings: TuneSettings
    cells: Cells
    steps: Steps
    standings: Standings
    proposals: Proposals
    model: Model
    #: The share of the budget that a shortened run gets; None if runs are not to be shortened.
    short_share: float | None = None

    def next_result(self) -> Generator[None, None, Step | None]:
        """Wait for the oldest step and enter its results. None if no step is under way."""
        if step := (yield from self.steps.oldest()):
            self.standings.take(step)
        return step


@dataclass
class Findings:
    winner: Entrant
    importances: dict[str, float] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)
    path: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


Course = Generator[None, None, Findings]
Method = Callable[[Task], Course]
