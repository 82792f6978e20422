"""What a tuning may spend: a number of runs, their work, a sum of their times, or several of these.

Work is counted in whole runs' budgets, so a shortened run counts as its share. As in irace, time
becomes runs at the mean pace so far. It is told of runs in the order in which they were asked for,
so its answers do not depend on the workers.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Collection, Sequence

from tuning.protocol import LEAST_SECONDS

#: Sums of shares such as a third are exact to within this.
_ROUNDING = 1e-6


class Allowance:
    def __init__(self, runs: int | None, work: int | None, seconds: float | None) -> None:
        self.runs, self.work, self.seconds = runs or sys.maxsize, work or sys.maxsize, seconds
        self.asked = self.used = 0  # runs started, and runs whose results were taken
        self.work_asked = self.work_used = self.spent = 0.0
        #: What the very first run took, which is the pace until a result is taken.
        self.first_seconds = LEAST_SECONDS
        # By trial.
        self._under_way: dict[int, float] = {}  # work
        self._work_by, self._spent_by = (
            defaultdict[int, float](float),
            defaultdict[int, float](float),
        )

    def start(self, trial: int, runs: int, share: float = 1) -> None:
        """A negative number takes runs back."""
        self.asked += runs
        self.work_asked += runs * share
        self._commit(trial, runs * share)

    def finish(self, trial: int, seconds: Sequence[float], share: float = 1) -> None:
        self.used += len(seconds)
        self.work_used += (work := len(seconds) * share)
        self._work_by[trial] += work
        self._commit(trial, -work)
        self.spent += sum(seconds)
        self._spent_by[trial] += sum(seconds)

    def end_after(self, runs: int) -> None:
        """Allow no more than this many further runs."""
        self.runs = min(self.runs, self.asked + runs)

    def room(
        self, trials: Collection[int | None] = (None,), keep: float = 0, share: float = 1
    ) -> int:
        """How many more runs of this share fit, divided evenly between these trials.

        None stands for a new trial. `keep` is a part of the whole allowance that must be left over.
        """
        runs = self.runs - self.asked - int(keep * self.runs)
        work = self.work - self.work_asked - int(keep * self.work)
        if self.seconds is not None:
            left = (1 - keep) * self.seconds - self.spent - self._committed
            work = min(work, max(left * len(trials) / sum(map(self._pace, trials)), 0))
        return math.floor(min(runs, work / share + _ROUNDING))

    def may_overdraw(self, keep: float = 0) -> bool:
        """Whether the runs under way could overdraw the time, were they slower than expected."""
        if self.seconds is None or self.asked == self.used:
            return False
        # The first few runs and configurations say little about the pace of others.
        unknown = sum(trial not in self._work_by for trial in self._under_way)
        left = (1 - keep) * self.seconds - self.spent
        blind = unknown >= len(self._work_by) or self.asked >= 2 * self.used
        return blind or self._committed >= left / 3

    def _commit(self, trial: int, work: float) -> None:
        if (total := self._under_way.pop(trial, 0) + work) > _ROUNDING:
            self._under_way[trial] = total

    @property
    def _committed(self) -> float:
        return sum(work * self._pace(trial) for trial, work in self._under_way.items())

    def _pace(self, trial: int | None) -> float:
        """Of a whole run. Configurations can differ vastly, so one that has run is judged alone."""
        if trial is not None and trial in self._work_by:
            return self._spent_by[trial] / self._work_by[trial]
        return self.spent / self.work_used if self.used else self.first_seconds
