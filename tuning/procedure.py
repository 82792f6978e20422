"""What all methods share: a queue of steps, whose results are taken in the order of asking.

A method is a generator. It starts steps and waits for the oldest, and sees no result before that.
So neither the order in which runs finish nor the number of workers can change a decision.
"""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from solvers.objectives.objective import Objective
from tuning.cells import FINALS, Cells
from tuning.costs import Costs
from tuning.entrant import Entrant
from tuning.journal import Journal
from tuning.protocol import Effect, Request, Trial, Tuned
from tuning.samplers import SpaceSampler
from tuning.settings import TuneSettings
from tuning.space import Key, Params, Space

#: Beyond this many, one more result hardly changes what is tried next.
MANY_TRIALS = 250


@dataclass(eq=False)
class Step:
    """Some runs of one trial."""

    entrant: Entrant
    cells: range
    values: dict[int, float | None] = field(default_factory=dict)


class Procedure(ABC):
    """A Tuner, as tuning.protocol describes it."""

    def __init__(
        self,
        space: Space,
        settings: TuneSettings,
        instances: int,
        journal: Path | None,
        name: str,
        objective: Objective,
    ) -> None:
        self.costs = Costs(objective)
        self.space, self.settings, self.instances = space, settings, instances
        self.cells = Cells(instances, settings.seed)
        self.rng = np.random.default_rng([settings.seed, 1])
        self.entrants: list[Entrant] = []
        self.tried: dict[Key, Entrant] = {}
        self.sampler = SpaceSampler(space, self.tried, self.rng)
        self.journal = Journal(self.sampler, journal, name)
        self.queue: deque[Step] = deque()
        self.asked = self.used = 0  # runs started, and runs whose results were taken
        self.cap = settings.runs
        self.hurried_after: int | None = None
        self.out_of_time = False
        self.importances: dict[str, float] = {}
        self.effects: list[Effect] = []
        self.notes: list[str] = []
        self.defaults = self.leader = self._register(space.defaults)
        self._progress: list[tuple[int, float]] = []
        self._solved: set[int] = set()  # instances on which some run worked
        #: By instance, the trial and the cell of each value.
        self._results: defaultdict[int, list[tuple[Entrant, int]]] = defaultdict(list)
        self._stand_ins: dict[int, Entrant] = {}  # by cell, for defaults that failed
        self._unasked: list[Step] = []
        self._open: dict[tuple[int, int], tuple[Step, int]] = {}
        self._threads = ThreadpoolController()
        self._course: Iterator[None] | None = self._whole_course()

    @abstractmethod
    def search(self) -> Iterator[None]:
        """Run the method, and leave the winner in `leader`."""

    @property
    def done(self) -> bool:
        return self._course is None

    def ask(self) -> list[Request]:
        self._advance()
        requests = []
        for step in self._unasked:
            number, params = step.entrant.number, step.entrant.params
            for cell in step.cells:
                request = Request(number, params, self.cells.instance(cell), self.cells.seed(cell))
                self._open[number, request.seed] = step, cell
                requests.append(request)
        self._unasked = []
        return requests

    def tell(self, request: Request, value: float | None) -> None:
        step, cell = self._open.pop((request.trial, request.seed))
        step.values[cell] = value
        self._advance()

    def hurry(self, after: int | None = None) -> None:
        if self.hurried_after is None:
            self.hurried_after = self.used if after is None else after

    def wind_up(self) -> None:
        if self.done or self.out_of_time:
            return
        self.out_of_time = True
        for step in self._unasked:
            self.queue.remove(step)
            self.asked -= len(step.cells)
        self._unasked = []
        self.notes.append(f"Time was up after {self.asked:,} of {self.settings.runs:,} runs.")
        self._advance()

    def summary(self) -> Tuned:
        names = self.space.names
        trials = [
            Trial(e.number, {name: e.params[name] for name in names}, e.state, e.runs, e.score)
            for e in self.entrants
            if e.runs or e is self.leader or not self.done
        ]
        best = self.leader.number if self.leader.costs or self.leader.state == "best" else None
        tuned = Tuned(self.done, self.used, dict(self.leader.params), names, best, trials)
        notes = list(self.notes)
        if error := self.journal.error:
            notes.append(f"The journal for optuna-dashboard is incomplete: {error}.")
        return replace(
            tuned,
            progress=list(self._progress),
            importances=self.importances,
            effects=self.effects,
            notes=notes,
            hurried_after=self.hurried_after,
            scale=self.costs.scale,
        )

    def enter(self, params: Params) -> Entrant:
        """The trial with these parameters. It is a new one unless they were tried."""
        return self.tried.get(self.space.key(params)) or self._register(params)

    def newcomer(self) -> Entrant:
        """A trial that the sampler proposes, once it has said that it is not exhausted."""
        return self._register(None)

    @property
    def room(self) -> int:
        """How many more runs may be started."""
        return 0 if self.out_of_time else self.cap - self.asked

    @property
    def width(self) -> int:
        """How many steps a race keeps under way. More keep a large pool busier."""
        return self.settings.parallel * (1 if len(self.entrants) < MANY_TRIALS else 6)

    def start(self, entrant: Entrant, cells: range) -> None:
        """Ask for runs, as far as there is room."""
        if cells := cells[: self.room]:
            self.asked += len(cells)
            self.queue.append(step := Step(entrant, cells))
            self._unasked.append(step)

    def oldest(self) -> Generator[None, None, Step | None]:
        """Wait for the oldest step and take its results. None if no step is under way."""
        while self._waiting:
            yield
        if not self.queue:
            return None
        step = self.queue.popleft()
        entrant, solved = step.entrant, len(self._solved)
        for cell in step.cells:
            if (value := step.values[cell]) is None:
                entrant.failures.add(self.cells.instance(cell))
            else:
                entrant.values[cell] = value
                self._solved.add(self.cells.instance(cell))
        self._take_costs(step)
        if step.cells.start < FINALS:
            entrant.rungs.append([cell for cell in step.cells if cell in entrant.costs])
        entrant.runs += len(step.cells)
        self.used += len(step.cells)
        # An instance on which nothing works tells no configuration from another.
        for each in self.entrants if len(self._solved) > solved else [entrant]:
            if each.failures and (not each.costs or each.failures & self._solved):
                self.retire(each, "failed")
        return step

    def lead_over_defaults(self, entrant: Entrant) -> float | None:
        """Paired with the defaults or, if they fail, with the first trial that worked on a cell."""
        differences = entrant.against(self.defaults)
        if self.defaults.state == "failed":
            for cell in entrant.costs:
                if self._stand_ins.setdefault(cell, entrant).state == "failed":
                    self._stand_ins[cell] = entrant
            costs = entrant.costs.items()
            differences = np.array([cost - self._stand_ins[at].costs[at] for at, cost in costs])
        return float(differences.mean()) if len(differences) else None

    def can_win(self, entrant: Entrant) -> bool:
        valid = entrant is not self.defaults or self.space.allows(entrant.params)
        return valid and entrant.state != "failed"

    def complete(self, entrant: Entrant) -> None:
        """Score a trial that has had all its runs. The lowest score leads."""
        if entrant.state != "failed":
            entrant.lead = self.lead_over_defaults(entrant)
            entrant.state = "complete"
            self.journal.report(entrant)
        self._follow_lowest_score()

    def retire(self, entrant: Entrant, state: str) -> None:
        entrant.state = state
        # An index moves until the last run, and a trial that Optuna has closed cannot follow.
        if state == "failed" or not self.costs.indexed:
            self.journal.close(entrant, self.defaults)

    def follow(self, leader: Entrant) -> None:
        """Note the best trial so far."""
        self.leader, score = leader, leader.score
        if score is not None and (not self._progress or self._progress[-1][1] != score):
            self._progress.append((self.used, score))

    @property
    def _waiting(self) -> bool:
        return bool(self.queue) and len(self.queue[0].values) < len(self.queue[0].cells)

    def _take_costs(self, step: Step) -> None:
        """Put a step's values on the scale, and bring up to date whatever they have moved."""
        entrant, was_indexed, moved = step.entrant, self.costs.indexed, set[int]()
        for cell in filter(entrant.values.__contains__, step.cells):
            instance, value = self.cells.instance(cell), entrant.values[cell]
            moved |= self.costs.take_in(instance, value)
            entrant.costs[cell] = self.costs.of(instance, value)
            self._results[instance].append((entrant, cell))
        touched = set()
        for instance in moved:
            for each, cell in self._results[instance]:
                each.costs[cell] = self.costs.of(instance, each.values[cell])
                touched.add(each)
        for each in sorted(touched, key=lambda each: each.number):
            if each.lead is not None and each.state != "failed":
                each.lead = self.lead_over_defaults(each)
        if self.costs.indexed != was_indexed:
            self._progress = []  # which was in percent

    def _follow_lowest_score(self) -> None:
        able = (each for each in self.entrants if each.lead is not None and self.can_win(each))
        self.follow(min(able, key=lambda each: each.lead or 0, default=self.leader))

    def _register(self, given: Params | None) -> Entrant:
        params = self.journal.begin(given)
        entrant = Entrant(len(self.entrants), params, self.space.locate(params), self.costs)
        self.entrants.append(entrant)
        self.tried[self.space.key(params)] = entrant
        return entrant

    def _advance(self) -> None:
        if self._course is None or self._waiting:
            return
        # More threads would only spin on matrices this small, and change the last digits.
        with self._threads.limit(limits=1, user_api="blas"):
            try:
                next(self._course)
            except StopIteration:
                self._course = None
                self.journal.conclude(self.summary())
        self.journal.flush()

    def _whole_course(self) -> Iterator[None]:
        yield from self.search()
        if self.leader.state == "failed":  # as when every finalist fails on a fresh seed
            self._follow_lowest_score()
        if self.leader.state == "failed":
            self._settle_for_fewest_failures()
        else:
            self.leader.state = "best"
        if self.defaults.state == "failed" and self._solved:
            self.notes.append(
                "The defaults failed, so scores are against the first trials that worked."
            )
        elif self.leader is self.defaults and self._solved:
            self.notes.append("No trial did better than the default settings.")
        for entrant in self.entrants:
            self.retire(entrant, "complete" if entrant.state == "running" else entrant.state)
            self.journal.close(entrant, self.defaults)

    def _settle_for_fewest_failures(self) -> None:
        if worked := [each for each in self.entrants if each.costs]:
            self.leader = max(worked, key=lambda each: len(each.costs) / (each.runs + 1))
            self.notes.append("Every trial had failed runs. These settings failed least often.")
        else:
            self.leader = self.defaults
            self.notes.append("Every run failed, so the settings are the defaults.")
