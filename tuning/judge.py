"""Weighs the results of a race: it keeps the model and the scores up to date, and drops losers."""

import math
from collections.abc import Sequence

import numpy as np

from tuning.entrant import Entrant
from tuning.method import Task
from tuning.paired import clearly_worse
from tuning.scoreboard import Levels

#: The most trials that one fit takes, which bounds the tuner's cost for each run.
CAPACITY = 300
#: Turns for the last fit of the model's scales.
_THOROUGH = 8
#: Before that, they get a turn whenever the results have grown by this factor, but at most so many
#: at a time.
_REFIT, _MOST_TURNS = 1.04, 6


class Judge:
    def __init__(self, task: Task) -> None:
        self._standings, self._model = task.standings, task.model
        self._members: list[Entrant] = []  # the trials in the fit
        self._fitted_at = 1  # results seen at the last turn of the fit of its scales
        self._results = 0
        self._tested_against = task.standings.leader, 0  # and its runs at the time
        #: Of the trials in the fit, by the model's estimate. The best has 0.
        self.places: dict[Entrant, int] = {}
        self.noise = 1.0  # of one whole run

    def fit(self, ended: Sequence[Entrant] = (), thorough: bool = False) -> Levels:
        """Give the model the new results of these trials."""
        standings, model = self._standings, self._model
        self._members = members = self._select(ended)
        self._results += len(ended)
        turns = int(math.log(max(self._results, 1) / self._fitted_at, _REFIT))
        if turns:
            self._fitted_at = self._results
        turns = _THOROUGH if thorough else min(turns, _MOST_TURNS)
        whole, failed = standings.whole.levels(members), [each for each in members if each.failed]
        model.update(whole, failed, turns)
        return whole

    def update(self, ended: Sequence[Entrant] = (), thorough: bool = False) -> None:
        """The same, and then give the trials their scores, and name the leader."""
        standings, model, whole = self._standings, self._model, self.fit(ended, thorough)
        self.noise = whole.noise
        self.places = {each: at for at, each in enumerate(model.estimates)}
        self._score(whole)
        alive = [e for e in self.places if e.state != "dropped" and standings.can_win(e)]
        if alive:
            # The leader has stood at least half as many runs as any rival.
            depth = max(e.runs for e in alive if e is not standings.yardstick or len(alive) == 1)
            standings.follow(next(each for each in alive if 2 * each.runs >= depth))

    def drop_losers(
        self, resting: list[Entrant], ended: list[Entrant], spared: int
    ) -> list[Entrant]:
        """Returns the others, the best first.

        The leader owes its place partly to luck on the very cells of the test. So those that the
        model counts among the best so many are spared.
        """
        standings, leader, kept = self._standings, self._standings.leader, []
        news = set(resting if (leader, leader.runs) != self._tested_against else ended)
        self._tested_against = leader, leader.runs
        for each in (each for each in resting if not each.failed):
            place = self.places.get(each)
            tested = place is not None and place >= spared and each in news
            gaps = standings.whole.against
            if place is None or (tested and clearly_worse(gaps(each, leader), self.noise)):
                standings.mark(each, "dropped")
            else:
                kept.append(each)
        return sorted(kept, key=self.places.__getitem__)

    def rescore_losers(self) -> None:
        """Under the RDI, later runs may have moved the scores of trials that were dropped."""
        standings = self._standings
        if standings.whole.scale.indexed:
            levels = standings.whole.levels(standings.entrants)
            for entrant, excess in self._excesses(levels).items():
                if entrant.state == "dropped":
                    standings.score(entrant, excess)

    def _score(self, whole: Levels) -> None:
        """In percent, the score of a dropped trial stays as it is."""
        for entrant, excess in self._excesses(whole).items():
            if entrant.state != "dropped" or self._standings.whole.scale.indexed:
                self._standings.score(entrant, excess)

    def _excesses(self, whole: Levels) -> dict[Entrant, float]:
        levels = dict(zip(whole.entrants, whole.costs.tolist(), strict=True))
        zero = levels.get(self._standings.zero)
        return {} if zero is None else {each: level - zero for each, level in levels.items()}

    def _select(self, ended: Sequence[Entrant]) -> list[Entrant]:
        """All trials while they fit. Then the best, the newest, and an even share of the rest."""
        usable = [each for each in self._standings.entrants if each.runs]
        if len(usable) <= CAPACITY:
            return usable
        deepest = sorted(self._members, key=lambda each: -each.runs)[: CAPACITY // 4]
        best = list(self._model.estimates)[: CAPACITY // 4]
        kept = {self._standings.zero, *ended, *deepest, *best, *usable[-CAPACITY // 8 :]}
        rest = [each for each in usable if each not in kept]
        # The first trials cover the space best, so they get more than their share.
        places = np.linspace(0, 1, max(CAPACITY - len(kept), 0), endpoint=False) ** 2 * len(rest)
        kept.update(rest[int(place)] for place in places)
        return [each for each in usable if each in kept]
