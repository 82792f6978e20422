"""The runs that a tuning has asked for, whose results it takes in the order of asking.

A method starts steps and waits for the oldest, and sees no result before that. So neither the
order in which runs finish nor the number of workers can change a decision.
"""

from collections import deque
from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from tuning.allowance import Allowance
from tuning.cells import Cells
from tuning.entrant import Entrant
from tuning.protocol import LEAST_SECONDS, Request


@dataclass(eq=False)
class Step:
    """Some runs of one trial."""

    entrant: Entrant
    cells: Sequence[int]
    share: float = 1  # of the budget, for each run
    values: dict[int, float | None] = field(default_factory=dict)
    seconds: dict[int, float] = field(default_factory=dict)


class Steps:
    def __init__(self, cells: Cells, allowance: Allowance) -> None:
        self.allowance, self._cells = allowance, cells
        self.under_way: deque[Step] = deque()
        self.stopped = False
        self.hurried_after: int | None = None
        self.in_finals = False
        self._unasked: list[Step] = []
        self._first_run: Step | None = None  # from `time_first_run`, until its step starts
        self._open: dict[tuple[int, int, float], tuple[Step, int]] = {}

    @property
    def waiting(self) -> bool:
        """Whether the oldest step still lacks a result."""
        oldest = self.under_way[0] if self.under_way else None
        return oldest is not None and len(oldest.values) < len(oldest.cells)

    @property
    def hurried(self) -> bool:
        """True from the first result after Tuner.hurry, so that a replay turns at the same run."""
        return self.hurried_after is not None and self.allowance.used > self.hurried_after

    def room(
        self, entrants: Collection[Entrant | None] = (None,), keep: float = 0, share: float = 1
    ) -> int:
        """How many more runs may be started, as Allowance.room tells it."""
        trials = [each.number if each else None for each in entrants]
        return 0 if self.stopped else self.allowance.room(trials, keep, share)

    def may_add(self, *, most_steps: float = inf, most_runs: float = inf, keep: float = 0) -> bool:
        """Whether another step may start before the oldest ends.

        Fewer than so many steps and runs must be under way. `keep` is as in Allowance.room.
        """
        runs = self.allowance.asked - self.allowance.used
        below = len(self.under_way) < most_steps and runs < most_runs
        return below and not self.allowance.may_overdraw(keep)

    def start(self, entrant: Entrant, cells: Sequence[int], share: float = 1) -> None:
        """Ask for runs, as far as there is room."""
        made = self._first_run if self._first_run and self._first_run.entrant is entrant else None
        if not (cells := cells[: max(self.room([entrant], share=share), made is not None)]):
            return
        self.allowance.start(entrant.number, len(cells), share)
        self.under_way.append(step := Step(entrant, cells, share))
        if made:
            step.values, step.seconds, self._first_run = made.values, made.seconds, None
        if len(step.values) < len(cells):
            self._unasked.append(step)

    def oldest(self) -> Generator[None, None, Step | None]:
        """Wait for the oldest step. None if no step is under way."""
        while self.waiting:
            yield
        if not self.under_way:
            return None
        step = self.under_way.popleft()
        seconds = [step.seconds[cell] for cell in step.cells]
        self.allowance.finish(step.entrant.number, seconds, step.share)
        return step

    def time_first_run(self, entrant: Entrant) -> Iterator[None]:
        """Time one run before asking for more. It will be the first of this trial's first step."""
        self.allowance.start(entrant.number, 1)
        self.under_way.append(step := Step(entrant, [0]))
        self._unasked.append(step)
        while self.waiting:
            yield
        if self.under_way:  # unless the wall time ran out before it was asked for
            self._first_run, self.allowance.first_seconds = self.under_way.pop(), step.seconds[0]
            self.allowance.start(entrant.number, -1)

    def stop(self) -> None:
        """Take back what was not yet asked for, and start nothing more."""
        self.stopped = True
        for step in self._unasked:
            self.under_way.remove(step)
            self.allowance.start(step.entrant.number, -len(step.cells), step.share)
        self._unasked = []

    def ask(self) -> list[Request]:
        requests = []
        for step in self._unasked:
            number, params = step.entrant.number, step.entrant.params
            for cell in (cell for cell in step.cells if cell not in step.values):
                instance, seed = self._cells.instance(cell), self._cells.seed(cell)
                self._open[number, seed, step.share] = step, cell
                requests.append(Request(number, params, instance, seed, step.share))
        self._unasked = []
        return requests

    def tell(self, request: Request, value: float | None, seconds: float) -> None:
        step, cell = self._open.pop((request.trial, request.seed, request.share))
        step.values[cell], step.seconds[cell] = value, max(LEAST_SECONDS, seconds)
