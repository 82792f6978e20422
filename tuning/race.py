"""`method: race`: propose, drop clear losers, give leaders more runs, and hold finals.

Trials climb rungs of 4, 4, 8, 16, ... cells, the same for all. No decision of the search looks at
`runs` or at the wall time, which only end it. So more of either repeats the search and goes on.
"""

import math
from collections import Counter
from collections.abc import Iterator

from tuning.entrant import Entrant
from tuning.finals import hold_finals
from tuning.importances import explain
from tuning.model import Model
from tuning.paired import clearly_worse
from tuning.procedure import MANY_TRIALS, Procedure
from tuning.protocol import FINALS_SHARE

FIRST_RUNG = 4
#: One trial in this many climbs from a rung to the next.
THINNING = 4
#: Trials are drawn at random until this many have results.
_STARTUP = 5
#: A trial may have this many runs for each square root of all runs so far.
_DEPTH = 1.5
#: After MANY_TRIALS, the model learns from this many steps at a time.
_AT_A_TIME = 6
#: However short the time was, the yardstick and two finalists get four runs each.
_LEAST_FINALS = 12


def rung_cells(rung: int) -> range:
    end = FIRST_RUNG << rung
    return range(end // 2 if rung else 0, end)


class Race(Procedure):
    _searched: float = math.inf  # the runs of the search, once it has ended

    def search(self) -> Iterator[None]:
        self._model = Model(self.space.dimensions)
        self._resting: list[Entrant] = []  # between rungs, and still in the race
        self._started, self._finished = Counter[int](), Counter[int]()  # trials, by rung
        self._climb(self.yardstick, 0)
        self._closed = False  # once a step no longer fits beside the finals
        ended: list[Entrant] = []  # their steps are over, and not yet judged
        while True:
            while self.may_add(self.width, keep=FINALS_SHARE) and self._start_next():
                pass
            if not (step := (yield from self.oldest())):
                break
            self._finished[len(step.entrant.rungs) - 1] += 1
            ended.append(step.entrant)
            if len(self.entrants) < MANY_TRIALS or len(ended) >= _AT_A_TIME or not self.queue:
                self._judge(list(dict.fromkeys(ended)))
                ended = []
        self._searched = self.used
        if self._hurried and not self._closed and not self.out_of_time:
            # As if the cap had been just enough. At the search's pace, they take the time left.
            finals = max(_LEAST_FINALS, int(self.used * FINALS_SHARE / (1 - FINALS_SHARE)))
            self.allowance.runs = min(self.allowance.runs, self.used + finals)
            self.notes.append(
                f"The search ended after {self.used:,} runs, to leave time for finals."
            )
        fitted = self._model.update(self.entrants, thorough=True)
        yield from hold_finals(self, self._model if fitted else None)
        explain(self, self._model if fitted else None)

    def wind_up(self) -> None:
        # The search's last steps, or a restart, may use up the time that was kept for the finals.
        if self.hurried_after is None or self.used > self._searched:
            super().wind_up()

    @property
    def _hurried(self) -> bool:
        """From the first result after the call, which a replay reaches in the same state."""
        return self.hurried_after is not None and self.used > self.hurried_after

    def _start_next(self) -> bool:
        """Start a step, if there is one for now."""
        if self._closed or self._hurried:
            return False
        exhausted = self.exhausted()
        entrant = None if self.starts_left else self._deserving(exhausted)
        if entrant is None and exhausted:
            return False
        rung = len(entrant.rungs) if entrant else 0
        # The yardstick is the first on every rung.
        pioneer = not self._started[rung] and self.yardstick.state != "failed"
        climbers = [self.yardstick, entrant] if pioneer else [entrant]
        if len(rung_cells(rung)) * len(climbers) > self.room(climbers, keep=FINALS_SHARE):
            # The steps under way may yet turn out to take less time than expected.
            self._closed = not (self.settings.cpu_time and self.queue)
            return False
        if pioneer:
            self._climb(self.yardstick, rung)
        if entrant:
            self._resting.remove(entrant)
        self._climb(entrant or self.newcomer(), rung)
        return True

    def _climb(self, entrant: Entrant, rung: int) -> None:
        self._started[rung] += entrant is not self.yardstick or rung == 0
        entrant.state = "running"
        self.start(entrant, rung_cells(rung))

    def _deserving(self, exhausted: bool) -> Entrant | None:
        """The resting trial that has earned its next rung, if any has."""
        estimates = self._model.estimates
        resting = sorted(self._resting, key=lambda each: estimates.get(each, math.inf))
        if exhausted:  # nothing is left but to tell the survivors apart
            rivals = len(resting) + sum(step.entrant is not self.yardstick for step in self.queue)
            return min(resting, key=lambda each: each.runs) if resting and rivals > 1 else None
        ranking = self._model.ranking()
        for entrant in resting:
            rung = len(entrant.rungs)
            if entrant not in estimates or rung_cells(rung).stop > _DEPTH * math.sqrt(self.used):
                continue
            places = self._finished[rung - 1] // THINNING
            if self._started[rung] < places and entrant in ranking[:places]:
                return entrant
        return None

    def _judge(self, ended: list[Entrant]) -> None:
        for entrant in ended:
            if entrant.state != "failed":
                entrant.state = "complete"
                if entrant is not self.yardstick:
                    self._resting.append(entrant)
        self._resting = [each for each in self._resting if each.state != "failed"]
        fitted = self._model.update(self.entrants)
        self.sampler.model = self._model if fitted and self._finished[0] >= _STARTUP else None
        alive = [e for e in self._model.ranking() if e.state != "dropped" and self.can_win(e)]
        for entrant in ended:
            self._score(entrant, alive)
        if not alive:
            return
        # The leader has stood at least half as many runs as any rival.
        depth = max(each.runs for each in alive if each is not self.yardstick or len(alive) == 1)
        leader = next(each for each in alive if 2 * each.runs >= depth)
        recheck = leader is not self.leader or leader in ended
        for each in [each for each in self._resting if recheck or each in ended]:
            forgotten = each not in self._model.estimates
            if forgotten or clearly_worse(each.against(leader), self._model.evidence.noise):
                self._resting.remove(each)
                self.retire(each, "dropped")
        self.follow(leader)

    def _score(self, entrant: Entrant, alive: list[Entrant]) -> None:
        """A short trial is linked to the yardstick through a long one, which met more instances."""
        longer = (each for each in alive if each is not self.yardstick and each.runs > entrant.runs)
        link = max(longer, key=lambda each: each.runs, default=None)
        if link and link.lead is not None and entrant is not self.yardstick and entrant.costs:
            entrant.lead = link.lead + float(entrant.against(link).mean())
        else:
            entrant.lead = self.lead_over_yardstick(entrant)
        self.journal.report(entrant)
