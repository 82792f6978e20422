"""`method: race`: propose, drop clear losers, give leaders more runs, and hold finals.

A new trial gets a few runs. One that does well *climbs a rung*, which doubles its runs. Trials run
on the *open* cells, which are those on which trial 0 has been started, and their number grows.

No decision of the search looks at the caps or at the wall time, which only end it. So with a higher
cap or more time, the search makes the same runs again and then goes on.
"""

import math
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

#: Only this many of the best trials can climb a rung, and only with this share of the runs.
_CONTENDERS, _CLIMBING = 30, 0.4
#: The search opens this many cells for each square root of its work so far.
_DEPTH = 1.1
#: It opens so many at a time, and a starting configuration gets as many runs.
_OPENED = 4
#: The runs under way soon grow to the first of these times `parallel`, and at last to the second.
_WIDE, _WIDEST = 4, 48
#: In between they are a third of the work beyond this, which is when the search learns fastest.
_LEARNING = 300
#: Results are judged so many times while all the runs under way are replaced once.
_JUDGINGS = 4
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
        self._climbed = 0  # runs that trials got beyond their first rung
        self._closed = False  # once a step no longer fits beside the finals

    def run(self) -> Generator[None, None, bool]:
        """Returns whether the wall time ended it."""
        steps = self._steps
        self._open_cells(_OPENED)
        ended: dict[Entrant, None] = {}  # their steps are over, and not yet judged
        runs = 0  # in those steps
        while True:
            while steps.may_add(most_runs=self.width, keep=FINALS_SHARE) and self._start_next():
                pass
            if not (step := (yield from self._task.next_result())):
                return steps.hurried and not self._closed and not steps.stopped
            if step.share < 1:
                self.screening.take(step)
            else:
                ended[step.entrant] = None
                runs += len(step.cells)
            if ended and (_JUDGINGS * runs >= self.width or not steps.under_way):
                self._judge(list(ended))
                ended, runs = {}, 0

    @property
    def width(self) -> int:
        """How many runs are kept under way. The more is known, the less a delay costs."""
        parallel, allowance = self._task.settings.parallel, self._steps.allowance
        early = min(FIRST_RUNS * parallel + allowance.used, _WIDE * parallel)
        late = int(allowance.work_used - _LEARNING) // 3
        return max(early, min(late, _WIDEST * parallel))

    @property
    def _first_runs(self) -> int:
        """Of a new trial. As the search closes in, it takes more to tell trials apart."""
        return max(FIRST_RUNS, int(math.sqrt(self._steps.allowance.work_used) / 11))

    @property
    def _contenders(self) -> int:
        """How many of the best trials may climb."""
        return min(_CONTENDERS, len(self.judge.places) // 3)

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
            return self._fits(None, _OPENED) and self._start(proposals.newcomer(), _OPENED)
        first = self._first_runs
        if screening.passed:
            return self._fits(None, first) and self._start(screening.passed.popleft(), first)
        if entrant := self._deserving(exhausted):
            if (more := 2 * entrant.runs - rota.open) > 0:
                return self._fits(None, 2 * more) and self._open_cells(more)
            return self._climb(entrant)
        if exhausted or not self._fits(None, first):
            return False
        entrant = proposals.newcomer()
        if screening.active and not entrant.short_runs:
            calibrating = screening.calibrating
            screening.start(entrant, rota.open)
            if not calibrating:
                return True
        return self._start(entrant, first)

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
        return True

    def _climb(self, entrant: Entrant) -> bool:
        """Double a resting trial's runs."""
        if not self._fits(entrant, entrant.runs):
            return False
        self._resting.remove(entrant)
        self._climbed += entrant.runs
        return self._start(entrant, entrant.runs)

    def _start(self, entrant: Entrant, runs: int) -> bool:
        entrant.state = "running"
        self._steps.start(entrant, self._rota.deal(entrant.number, runs))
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
        if self._climbed >= _CLIMBING * self._steps.allowance.work_asked:
            return None
        places = self._contenders
        best = (each for each in self._resting[:places] if self.judge.places[each] < places)
        return next((each for each in best if 2 * each.runs <= self._rota.open), None)

    def _judge(self, ended: list[Entrant]) -> None:
        judge, standings = self.judge, self._standings
        judge.update(ended)
        ended = [each for each in ended if not each.failed and each is not standings.yardstick]
        for entrant in ended:
            entrant.state = "complete"
        self._resting += ended
        spared = 0 if self._task.proposals.exhausted() else self._contenders
        self._resting = judge.drop_losers(self._resting, ended, spared)
