"""Tries new configurations on a share of the budget first, for as long as that is seen to pay.

Whether a configuration goes on to whole runs depends on what the model expects of those. So one
that starts badly and ends well is not held back, once the data show that there are such.
"""

from collections import deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.method import Task

#: The first so many trials all get both kinds of run, to show how the two are related.
_CALIBRATION = 12
#: Later, so does one in this many of those that would be held back.
_AUDIT = 6
#: A trial goes on if it is in this best part of the latest ones.
_PASSING, _LATEST = 1 / 3, 24
#: Screening ends once the two kinds of run have less than this rank correlation, among so many of
#: the latest trials that had both. As the search closes in, it soon comes to that.
_AGREEMENT, _COMPARED = 0.5, 16


class Screening:
    def __init__(self, task: Task) -> None:
        self._task = task
        self.active = task.short_share is not None
        #: Trials that wait for their first whole runs.
        self.passed: list[Entrant] = []
        self._held: list[Entrant] = []
        self._latest = deque[Entrant](maxlen=_LATEST)
        self._judged = self._behind = 0
        self._why_ended = ""

    def start(self, entrant: Entrant, cells: Sequence[int]) -> None:
        assert self._task.short_share
        self._task.steps.start(entrant, cells, self._task.short_share)

    def decide(self, screened: list[Entrant]) -> None:
        """On trials whose shortened runs the model has just taken in."""
        model, standings = self._task.model, self._task.standings
        self._latest += screened
        behind = self._lagging() if screened and self._judged >= _CALIBRATION else set()
        self._judged += len(screened)
        for entrant in screened:
            self._behind += entrant in behind
            if entrant in behind and self._behind % _AUDIT:
                self._held.append(entrant)
                standings.mark(entrant, "screened")
            else:
                self.passed.append(entrant)
        for entrant in islice(model.estimates, 3):
            if entrant in self._held:  # the model has changed its mind
                self._held.remove(entrant)
                self.passed.append(entrant)
        if self.active and (why := self._why_useless()):
            self.active, self._why_ended = False, why

    def release(self) -> None:
        """With no new configuration left, the work is best spent on those that were held back."""
        self.passed, self._held = self.passed + self._held, []

    def account(self) -> list[str]:
        """For the user."""
        if not self._judged:
            return []
        held = sum(not each.runs for each in self._held)
        done = (
            f"{self._judged:,} trials first ran on {self._task.short_share:.0%} of the budget, "
            f"and {held:,} of them got no whole run."
        )
        return [done + f" No more runs were shortened {self._why_ended}." * bool(self._why_ended)]

    def _lagging(self) -> set[Entrant]:
        """Each gets the benefit of the doubt, by one standard deviation."""
        model = self._task.model
        if not (known := [each for each in self._latest if each in model.estimates]):
            return set()
        hopes = model.bounds(np.array([each.point for each in known]), -1)
        bar = np.quantile(hopes, _PASSING)
        return {each for each, hope in zip(known, hopes, strict=True) if hope > bar}

    def _why_useless(self) -> str:
        standings = self._task.standings
        short, whole = standings.short, standings.whole
        both = [each for each in standings.entrants if each.short_runs and whole.costs(each)]
        if not all(map(short.costs, both)):
            return "after some had failed where whole ones worked"
        both = [each for each in both if not each.failed]
        if len(both) < _CALIBRATION:
            return ""
        early, late = (board.levels(both).costs[-_COMPARED:] for board in (short, whole))
        return "once they told too little about whole ones" * (_spearman(early, late) < _AGREEMENT)


def _spearman(first: Floats, second: Floats) -> float:
    """0 where either has no spread. SciPy's takes half a second to import."""
    a, b = (np.sign(each[:, None] - each).sum(1) for each in (first, second))
    return float(a @ b / max(np.sqrt((a @ a) * (b @ b)), 1))
