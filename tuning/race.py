"""`method: race`: propose, drop clear losers, give leaders more runs, and hold finals.

A new trial gets a few runs, and each further rung doubles them. No decision of the search looks at
the caps or at the wall time, which only end it. So more of either repeats the search and goes on.
"""

import math
from collections import Counter
from collections.abc import Generator

import numpy as np

from tuning.cells import Rota
from tuning.entrant import Entrant
from tuning.finals import hold_finals
from tuning.importances import explain
from tuning.judge import Judge
from tuning.method import Course, Task
from tuning.protocol import FINALS_SHARE, FIRST_RUNS
from tuning.screening import Screening

#: One trial in this many climbs from a rung to the next.
THINNING = 5
#: The search opens this many cells for each square root of its work so far.
_DEPTH = 1.1
#: It opens so many at a time, and a starting configuration gets as many runs.
_OPENED = 4
#: The runs under way soon grow to the first of these times `parallel`. Then they are a quarter of
#: the work so far, up to the second.
_WIDE, _WIDEST = 6, 48
#: However short the time was, the yardstick and two finalists get four runs each.
_LEAST_FINALS = 12


def race(task: Task) -> Course:
    search, steps, notes = _Search(task), task.steps, []
    if (yield from search.run()):
        # As if the cap had been just enough. At the search's pace, they take the time left.
        finals = steps.allowance.work_used * FINALS_SHARE / (1 - FINALS_SHARE)
        steps.allowance.end_after(max(_LEAST_FINALS, int(finals)))
        used = steps.allowance.used
        notes.append(f"The search ended after {used:,} runs, to leave time for finals.")
    search.judge.update(thorough=True)
    winner = yield from hold_finals(task, search.judge.noise, search.width)
    search.judge.rescore_losers()
    findings = explain(task, winner)
    findings.notes[:0] = notes + search.screening.account()
    return findings


class _Search:
    def __init__(self, task: Task) -> None:
        self._task, self._steps, self._standings = task, task.steps, task.standings
        self.judge, self.screening = Judge(task), Screening(task)
        self._rota = Rota(np.random.default_rng([task.settings.seed, 2]))
        self._resting: list[Entrant] = []  # between rungs, and still in the race
        self._rungs = Counter[Entrant]()  # that each has begun, with whole runs
        self._begun = Counter[int]()  # trials, by rung
        self._closed = False  # once a step no longer fits beside the finals

    def run(self) -> Generator[None, None, bool]:
        """Returns whether the wall time ended it."""
        steps = self._steps
        self._open_cells(_OPENED)
        ended: dict[Entrant, None] = {}  # their steps are over, and not yet judged
        while True:
            while steps.may_add(self.width, keep=FINALS_SHARE) and self._start_next():
                pass
            if not (step := (yield from self._task.next_result())):
                return steps.hurried and not self._closed and not steps.stopped
            ended[step.entrant] = None
            if 2 * len(ended) >= self.width or not steps.under_way:
                self._judge(list(ended))
                ended = {}

    @property
    def width(self) -> int:
        """How many steps are kept under way. The more is known, the less a delay costs."""
        parallel, work = self._task.settings.parallel, self._steps.allowance.work_used
        runs = min(work, max(_WIDE * parallel, min(work / 4, _WIDEST * parallel)))
        return max(parallel, int(runs / (1.5 * self._first_runs)))

    @property
    def _first_runs(self) -> int:
        """Of a new trial. As the search closes in, it takes more to tell trials apart."""
        return max(FIRST_RUNS, int(math.sqrt(self._steps.allowance.work_used) / 11))

    def _start_next(self) -> bool:
        """Start a step, if there is one for now."""
        proposals, rota, screening = self._task.proposals, self._rota, self.screening
        if self._closed or self._steps.hurried:
            return False
        if rota.open + _OPENED <= _DEPTH * math.sqrt(self._steps.allowance.work_asked):
            return self._fits(None, 2 * _OPENED) and self._open_cells(_OPENED)
        if exhausted := proposals.exhausted():
            screening.release()
        if proposals.starts_left:
            return self._fits(None, _OPENED) and self._climb(proposals.newcomer(), _OPENED)
        if screening.passed:
            return self._climb(screening.passed[0], self._first_runs)
        if entrant := self._deserving(exhausted):
            if (more := 2 * entrant.runs - rota.open) > 0:
                return self._fits(None, 2 * more) and self._open_cells(more)
            return self._climb(entrant, entrant.runs)
        if exhausted or not self._fits(None, self._first_runs):
            return False
        entrant = proposals.newcomer()
        if not screening.active:
            return self._climb(entrant, self._first_runs)
        screening.start(entrant, rota.deal(entrant.number, self._first_runs))
        return True

    def _fits(self, entrant: Entrant | None, runs: int) -> bool:
        if runs > self._steps.room([entrant], keep=FINALS_SHARE):
            # The steps under way may yet turn out to take less time than expected.
            self._closed = not (self._task.settings.cpu_time and self._steps.under_way)
            return False
        return True

    def _open_cells(self, count: int) -> bool:
        """The yardstick is the first on each, so that every run has one to be paired with."""
        cells, yardstick = self._rota.open_more(count), self._standings.yardstick
        if not yardstick.failed:
            self._steps.start(yardstick, cells)
            if self.screening.active:
                self.screening.start(yardstick, cells)
        return True

    def _climb(self, entrant: Entrant, runs: int) -> bool:
        if not self._fits(entrant, runs):
            return False
        for waiting in self._resting, self.screening.passed:
            if entrant in waiting:
                waiting.remove(entrant)
        self._begun[self._rungs[entrant]] += 1
        self._rungs[entrant] += 1
        entrant.state = "running"
        self._steps.start(entrant, self._rota.deal(entrant.number, runs, anew=not entrant.runs))
        return True

    def _deserving(self, exhausted: bool) -> Entrant | None:
        """The resting trial that has earned its next rung, if any has."""
        self._resting = [each for each in self._resting if not each.failed]
        if exhausted:  # nothing is left but to tell the survivors apart
            busy = {step.entrant for step in self._steps.under_way} - {self._standings.yardstick}
            rivals = len(self._resting) + len(busy)
            return (
                min(self._resting, key=lambda e: e.runs) if self._resting and rivals > 1 else None
            )
        for entrant in self._resting:
            rung, place = self._rungs[entrant], self.judge.places[entrant]
            if place >= self._begun[0] // THINNING:
                break
            places = self._begun[rung - 1] // THINNING
            if max(place, self._begun[rung]) < places and 2 * entrant.runs <= self._rota.open:
                return entrant
        return None

    def _judge(self, ended: list[Entrant]) -> None:
        judge, standings = self.judge, self._standings
        judge.update(ended)
        ended = [each for each in ended if not each.failed and each is not standings.yardstick]
        self.screening.decide([each for each in ended if not each.runs])
        for entrant in ended:
            if entrant.runs:
                entrant.state = "complete"
                self._resting.append(entrant)
        self._resting = judge.drop_losers(self._resting, ended)
