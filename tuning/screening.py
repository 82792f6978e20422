"""Tries a race's first configurations on a share of the budget, if that is seen to predict.

Early on most proposals are hopeless, and one shortened run shows it. Later they are close, and
shortened runs would favour those that start well over those that end well. So screening soon ends,
and the model learns from whole runs alone.
"""

import math
from collections import deque

import numpy as np

from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.method import Task
from tuning.steps import Step

#: The first so many trials get both kinds of run. Screening goes on if those rank them alike at
#: all. A higher bar, on so few, would too often end screening that pays.
_CALIBRATION = 12
#: After those, so many trials meet on one cell in a *heat*, and the best few go on to whole runs.
_HEAT, _PASSING = 10, 2
#: There are this many heats, or one for each of `parallel` if that is more.
_HEATS = 16


class Screening:
    def __init__(self, task: Task) -> None:
        self._task = task
        #: Trials that wait for their first whole runs.
        self.passed = deque[Entrant]()
        self._most = _CALIBRATION + _HEAT * max(_HEATS, task.settings.parallel)
        self._started = 0
        self._values: dict[Entrant, float] = {}  # of the shortened runs, in the order of asking
        self._heat: list[Entrant] = []  # those of the latest heat that have their result
        self._objection = ""  # to shortened runs
        self._released = False

    @property
    def active(self) -> bool:
        wanted = self._task.short_share is not None and self._started < self._most
        return wanted and not (self._objection or self._released)

    @property
    def calibrating(self) -> bool:
        """Whether the next trial is to have whole runs, whatever its shortened one gives."""
        return self._started < _CALIBRATION

    def start(self, entrant: Entrant, open_cells: int) -> None:
        assert self._task.short_share
        heat = max((self._started - _CALIBRATION) // _HEAT + 1, 0)
        self._task.steps.start(entrant, [heat % open_cells], self._task.short_share)
        self._started += 1

    def take(self, step: Step) -> None:
        (value,) = step.values.values()
        self._values[step.entrant] = math.inf if value is None else value
        if len(self._values) == _CALIBRATION + 1:
            self._objection = self._calibrate()
        if len(self._values) > _CALIBRATION:
            self._heat.append(step.entrant)
        if self._released:
            self.release()
        elif len(self._heat) == _HEAT or (len(self._values) == self._started and not self.active):
            self._decide()

    def release(self) -> None:
        """With no new configuration left, the work is best spent on those that were held back."""
        if not self._released:
            self.passed += (each for each in self._values if each.state == "screened")
        self.passed += self._heat
        self._heat, self._released = [], True

    def account(self) -> list[str]:
        """The note that tells the user what screening did, if it did anything."""
        if not (self._values and (share := self._task.short_share)):
            return []
        held = sum(not each.runs for each in self._values)
        done = (
            f"{len(self._values):,} trials first ran on {100 * share:.3g}% of the "
            f"budget, and {held:,} of them got no whole run."
        )
        return [done + f" No more runs were shortened {self._objection}." * bool(self._objection)]

    def _decide(self) -> None:
        """The heat's best go on, or its first if shortened runs were found to mislead."""
        heat = self._heat if self._objection else sorted(self._heat, key=self._values.__getitem__)
        self.passed += heat[:_PASSING]
        for entrant in heat[_PASSING:]:
            self._task.standings.mark(entrant, "screened")
        self._heat = []

    def _calibrate(self) -> str:
        """Why screening must end, as the end of a sentence. Empty if it may go on."""
        late = self._task.standings.whole.levels(list(self._values)[:_CALIBRATION])
        early = np.array([self._values[each] for each in late.entrants])
        if np.isinf(early).any():
            return "after some had failed where whole ones worked"
        agree = _ranks(early) @ _ranks(late.costs) > 0  # the sign of Spearman's correlation
        return "" if agree else "once they told too little about whole ones"


def _ranks(values: Floats) -> Floats:
    """Centred on 0, and equal for ties."""
    ranks: Floats = np.sign(values[:, None] - values).sum(1)
    return ranks
