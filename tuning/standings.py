"""The trials of a tuning: their results, scores and states, and which of them leads."""

from collections import defaultdict
from collections.abc import Callable

from solvers.objectives.objective import Objective
from tuning.cells import Cells
from tuning.entrant import Entrant
from tuning.scoreboard import Scoreboard
from tuning.space import Key, Params, Space
from tuning.steps import Step


class Standings:
    def __init__(self, space: Space, first: Params, objective: Objective, cells: Cells) -> None:
        self._space, self._cells = space, cells
        self.entrants: list[Entrant] = []
        self.tried: dict[Key, Entrant] = {}
        #: The results of runs with the whole budget. Shortened runs never enter it.
        self.whole = Scoreboard(objective, cells)
        #: Each is called with a trial that is new, or has a new score or state.
        self.watchers: list[Callable[[Entrant], None]] = []
        #: Trial 0, against which the others are scored: the baseline, if there is one.
        self.yardstick = self.leader = self.enter(first)
        self.progress: list[tuple[int, float]] = []  # as in Tuned
        self.solved: set[int] = set()  # instances on which some whole run worked
        self._failures = defaultdict[Entrant, set[int]](set)  # instances on which one did not
        self._runs = 0
        self._outdated = False  # whether the scores so far must be worked out anew

    def enter(self, params: Params) -> Entrant:
        """The trial with these parameters. It is a new one unless they were tried."""
        if (key := self._space.key(params)) not in self.tried:
            entrant = Entrant(len(self.entrants), params, self._space.locate(params))
            self.entrants.append(entrant)
            self.tried[key] = entrant
            self._announce(entrant)
        return self.tried[key]

    def has_entered(self, params: Params) -> bool:
        """Whether they are in the race or have lost it. Screened ones may have another chance."""
        known = self.tried.get(self._space.key(params))
        return known is not None and known.state != "screened"

    def take(self, step: Step) -> None:
        entrant, indexed = step.entrant, self.whole.scale.indexed
        self._runs += len(step.cells)
        if step.share < 1:  # a failure may only be for lack of time, so it counts against no one
            entrant.short_runs += len(step.cells)
            return
        worked = {cell: value for cell in step.cells if (value := step.values[cell]) is not None}
        entrant.runs += len(step.cells)
        for cell, value in worked.items():
            self._outdated |= self.whole.take(entrant, cell, value)
        if self.whole.scale.indexed != indexed:
            self.progress = []  # which was in percent
        for cell in set(step.cells) - worked.keys():
            self._failures[entrant].add(self._cells.instance(cell))
        newly_solved = set(map(self._cells.instance, worked)) - self.solved
        self.solved |= newly_solved
        # An instance on which nothing works tells no configuration from another.
        for each in list(self._failures) if newly_solved else self._failures.keys() & {entrant}:
            if not each.failed and (not self.solved or self._failures[each] & self.solved):
                self._outdated |= each is self.zero
                self.mark(each, "failed")

    @property
    def zero(self) -> Entrant:
        """The trial whose score is 0: the yardstick or, if that failed, the first that worked."""
        if not self.yardstick.failed:
            return self.yardstick
        sound = (each for each in self.entrants if not each.failed and self.whole.costs(each))
        return next(sound, self.yardstick)

    def can_win(self, entrant: Entrant) -> bool:
        valid = entrant is not self.yardstick or self._space.allows(entrant.params)
        return valid and not entrant.failed

    def mark(self, entrant: Entrant, state: str) -> None:
        entrant.state = state
        if entrant.failed:
            entrant.score = None
        self._announce(entrant)

    def score(self, entrant: Entrant, excess: float) -> None:
        """`excess` is its mean cost less that of `zero`."""
        entrant.score = self.whole.scale.score(round(excess, 9)) + 0.0
        self._announce(entrant)

    def complete(self, entrant: Entrant) -> None:
        """Score a trial that has met the same cells as `zero`. The lowest score leads."""
        if not entrant.failed:
            entrant.state = "complete"
        zero, outdated, self._outdated = self.zero, self._outdated, False
        for each in self.entrants if outdated else [entrant]:
            if each.state == "complete" and len(paired := self.whole.against(each, zero)):
                self.score(each, float(paired.mean()))
        self.follow_lowest_score()

    def follow_lowest_score(self) -> None:
        able = (each for each in self.entrants if each.score is not None and self.can_win(each))
        self.follow(min(able, key=lambda each: each.score or 0, default=self.leader))

    def follow(self, leader: Entrant) -> None:
        """Note the best trial so far."""
        self.leader, score = leader, leader.score
        if score is not None and (not self.progress or self.progress[-1][1] != score):
            self.progress.append((self._runs, score))

    def _announce(self, entrant: Entrant) -> None:
        for watcher in self.watchers:
            watcher(entrant)
