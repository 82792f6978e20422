"""What all methods share: a queue of steps, whose results are taken in the order of asking.

A method is a generator. It starts steps and waits for the oldest, and sees no result before that.
So neither the order in which runs finish nor the number of workers can change a decision.
"""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Collection, Generator, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from solvers.objectives.objective import Objective
from tuning.allowance import Allowance
from tuning.cells import FINALS, Cells
from tuning.costs import Costs
from tuning.entrant import Entrant
from tuning.journal import Journal
from tuning.protocol import LEAST_SECONDS, YARDSTICKS, Effect, Request, Trial, Tuned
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
    seconds: dict[int, float] = field(default_factory=dict)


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
        self.journal = Journal(self.sampler, journal, name, space.baseline_kind)
        self.queue: deque[Step] = deque()
        self.allowance = Allowance(settings.runs, settings.cpu_time)
        self.hurried_after: int | None = None
        self.out_of_time = False
        self.importances: dict[str, float] = {}
        self.effects: list[Effect] = []
        self.notes: list[str] = []
        #: Trial 0, against which the others are scored: the baseline, if there is one.
        self.yardstick = self.leader = self._register(
            self.first_without_baseline() if space.baseline is None else space.baseline
        )
        self._starts = deque(each for each in space.starts if space.key(each) not in self.tried)
        self._progress: list[tuple[int, float]] = []
        self._solved: set[int] = set()  # instances on which some run worked
        #: By instance, the trial and the cell of each value.
        self._results: defaultdict[int, list[tuple[Entrant, int]]] = defaultdict(list)
        self._stand_ins: dict[int, Entrant] = {}  # by cell, for a yardstick that failed
        self._unasked: list[Step] = []
        self._gauged: Step | None = None  # a run that was made ahead of its step
        self._open: dict[tuple[int, int], tuple[Step, int]] = {}
        self._threads = ThreadpoolController()
        self._course: Iterator[None] | None = self._whole_course()

    @abstractmethod
    def search(self) -> Iterator[None]:
        """Run the method, and leave the winner in `leader`."""

    def first_without_baseline(self) -> Params:
        point = self.space.draw(self.rng)
        return self.space.example if point is None else self.space.params(point)

    @property
    def done(self) -> bool:
        return self._course is None

    def ask(self) -> list[Request]:
        self._advance()
        requests = []
        for step in self._unasked:
            number, params = step.entrant.number, step.entrant.params
            for cell in (cell for cell in step.cells if cell not in step.values):
                request = Request(number, params, self.cells.instance(cell), self.cells.seed(cell))
                self._open[number, request.seed] = step, cell
                requests.append(request)
        self._unasked = []
        return requests

    def tell(self, request: Request, value: float | None, seconds: float = 0) -> None:
        step, cell = self._open.pop((request.trial, request.seed))
        step.values[cell], step.seconds[cell] = value, max(LEAST_SECONDS, seconds)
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
            self.allowance.start(step.entrant.number, -len(step.cells))
        self._unasked = []
        cap = f" of {self.settings.runs:,}" if self.settings.runs else ""
        self.notes.append(f"Time was up after {self.allowance.asked:,}{cap} runs.")
        self._advance()

    def summary(self) -> Tuned:
        names = self.space.names
        trials = [
            Trial(e.number, self.space.tuned(e.params), e.state, e.runs, e.score)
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
            spent_seconds=self.allowance.spent if self.settings.cpu_time else None,
        )

    def enter(self, params: Params) -> Entrant:
        """The trial with these parameters. It is a new one unless they were tried."""
        return self.tried.get(self.space.key(params)) or self._register(params)

    @property
    def starts_left(self) -> int:
        return len(self._starts)

    def exhausted(self) -> bool:
        """Whether no new configuration is left. Ask before each newcomer."""
        return not self._starts and self.sampler.exhausted()

    def newcomer(self) -> Entrant:
        """A trial of the next starting configuration, or else of one that the sampler proposes."""
        return self._register(self._starts.popleft() if self._starts else None)

    @property
    def used(self) -> int:
        """The runs whose results were taken."""
        return self.allowance.used

    def room(self, entrants: Collection[Entrant | None] = (None,), keep: float = 0) -> int:
        """How many more runs may be started, as Allowance.room tells it."""
        trials = [each.number if each else None for each in entrants]
        return 0 if self.out_of_time else self.allowance.room(trials, keep)

    def may_add(self, most: int, keep: float = 0) -> bool:
        """Whether another step may start before the oldest ends, with at most so many at once."""
        return len(self.queue) < most and not self.allowance.stretched(keep)

    @property
    def width(self) -> int:
        """How many steps a race keeps under way. More keep a large pool busier."""
        return self.settings.parallel * (1 if len(self.entrants) < MANY_TRIALS else 6)

    def start(self, entrant: Entrant, cells: range) -> None:
        """Ask for runs, as far as there is room."""
        gauged = self._gauged if entrant is self.yardstick else None
        if not (cells := cells[: max(self.room([entrant]), gauged is not None)]):
            return
        self.allowance.start(entrant.number, len(cells))
        self.queue.append(step := Step(entrant, cells))
        if gauged:
            step.values, step.seconds, self._gauged = gauged.values, gauged.seconds, None
        if len(step.values) < len(cells):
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
        self.allowance.finish(entrant.number, [step.seconds[cell] for cell in step.cells])
        # An instance on which nothing works tells no configuration from another.
        for each in self.entrants if len(self._solved) > solved else [entrant]:
            if each.failures and (not each.costs or each.failures & self._solved):
                self.retire(each, "failed")
        return step

    def lead_over_yardstick(self, entrant: Entrant) -> float | None:
        """Paired with the yardstick or, if it fails, with the first trial that worked on a cell."""
        differences = entrant.against(self.yardstick)
        if self.yardstick.state == "failed":
            for cell in entrant.costs:
                if self._stand_ins.setdefault(cell, entrant).state == "failed":
                    self._stand_ins[cell] = entrant
            costs = entrant.costs.items()
            differences = np.array([cost - self._stand_ins[at].costs[at] for at, cost in costs])
        return float(differences.mean()) if len(differences) else None

    def can_win(self, entrant: Entrant) -> bool:
        valid = entrant is not self.yardstick or self.space.allows(entrant.params)
        return valid and entrant.state != "failed"

    def complete(self, entrant: Entrant) -> None:
        """Score a trial that has had all its runs. The lowest score leads."""
        if entrant.state != "failed":
            entrant.lead = self.lead_over_yardstick(entrant)
            entrant.state = "complete"
            self.journal.report(entrant)
        self._follow_lowest_score()

    def retire(self, entrant: Entrant, state: str) -> None:
        entrant.state = state
        # An index moves until the last run, and a trial that Optuna has closed cannot follow.
        if state == "failed" or not self.costs.indexed:
            self.journal.close(entrant, self.yardstick)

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
                each.lead = self.lead_over_yardstick(each)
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
        if self.settings.cpu_time and not self.out_of_time:
            yield from self._gauge()
        yield from self.search()
        if self.leader.state == "failed":  # as when every finalist fails on a fresh seed
            self._follow_lowest_score()
        if self.leader.state == "failed":
            self._settle_for_fewest_failures()
        else:
            self.leader.state = "best"
        self._note_outcome()
        for entrant in self.entrants:
            self.retire(entrant, "complete" if entrant.state == "running" else entrant.state)
            self.journal.close(entrant, self.yardstick)

    def _gauge(self) -> Iterator[None]:
        """Time one run before asking for more. It is the first of the yardstick's first step."""
        self.allowance.start(self.yardstick.number, 1)
        self.queue.append(step := Step(self.yardstick, range(1)))
        self._unasked.append(step)
        while self._waiting:
            yield
        if self.queue:  # unless the wall time ran out before it was asked for
            self._gauged, self.allowance.first_seconds = self.queue.pop(), step.seconds[0]
            self.allowance.start(self.yardstick.number, -1)

    def _note_outcome(self) -> None:
        kind = self.space.baseline_kind
        tried = (self.tried.get(self.space.key(each)) for each in self.space.starts)
        if untried := sum(not (entrant and entrant.runs) for entrant in tried):
            self.notes.append(f"No runs were left for {untried:,} of the starting configurations.")
        if self.settings.cpu_time and self.used == self.yardstick.runs:
            self.notes.append("Only one configuration was run. Allow more `cpu_time`.")
        elif self.yardstick.state == "failed" and self._solved:
            who = YARDSTICKS[kind].capitalize()
            self.notes.append(f"{who} failed, so scores are against the first trials that worked.")
        elif self.leader is self.yardstick and self._solved and kind != "none":
            who = "the default settings" if kind == "defaults" else YARDSTICKS[kind]
            self.notes.append(f"No trial did better than {who}.")

    def _settle_for_fewest_failures(self) -> None:
        if worked := [each for each in self.entrants if each.costs]:
            self.leader = max(worked, key=lambda each: len(each.costs) / (each.runs + 1))
            self.notes.append("Every trial had failed runs. These settings failed least often.")
        else:
            self.leader = self.yardstick
            kind = self.space.baseline_kind
            whose = f"{'those of ' * (kind != 'defaults')}{YARDSTICKS[kind]}"
            self.notes.append(f"Every run failed, so the settings are {whose}.")
