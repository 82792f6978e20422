"""What a tuning may spend: a number of runs, a sum of their times, or both.

As in irace, time becomes runs at the mean pace so far. It is told of runs in the order in which
they were asked for, so its answers do not depend on the workers.
"""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from tuning.protocol import LEAST_SECONDS


class Allowance:
    def __init__(self, runs: int | None, seconds: float | None) -> None:
        self.runs, self.seconds = runs or sys.maxsize, seconds
        self.asked = self.used = 0  # runs started, and runs whose results were taken
        self.spent = 0.0
        #: What the very first run took, which is the pace until a result is taken.
        self.first_seconds = LEAST_SECONDS
        self._under_way, self._used_by = Counter[int](), Counter[int]()  # runs, by trial
        self._spent_by = defaultdict[int, float](float)

    def start(self, trial: int, runs: int) -> None:
        """A negative number takes runs back."""
        self.asked += runs
        self._under_way[trial] += runs

    def finish(self, trial: int, seconds: Sequence[float]) -> None:
        self.used += len(seconds)
        self._used_by[trial] += len(seconds)
        self._under_way -= Counter({trial: len(seconds)})
        self.spent += sum(seconds)
        self._spent_by[trial] += sum(seconds)

    def room(self, trials: Collection[int | None] = (None,), keep: float = 0) -> int:
        """How many more runs fit, shared evenly by these trials. None stands for a new one.

        `keep` is a share of the whole allowance that must be left over.
        """
        runs = self.runs - self.asked - int(keep * self.runs)
        if self.seconds is None:
            return runs
        left = (1 - keep) * self.seconds - self.spent - self._committed
        pace = sum(map(self._pace, trials)) / len(trials)
        return math.floor(min(runs, max(left / pace + 1e-9, 0)))

    def stretched(self, keep: float = 0) -> bool:
        """Whether the runs under way could overdraw the time, were they slower than expected."""
        if self.seconds is None or self.asked == self.used:
            return False
        # The first few runs and configurations say little about the pace of others.
        unknown = sum(trial not in self._used_by for trial in +self._under_way)
        left = (1 - keep) * self.seconds - self.spent
        blind = unknown >= len(self._used_by) or self.asked >= 2 * self.used
        return blind or self._committed >= left / 3

    @property
    def _committed(self) -> float:
        return sum(runs * self._pace(trial) for trial, runs in self._under_way.items())

    def _pace(self, trial: int | None) -> float:
        """Configurations can differ vastly in time, so one that has run is judged by itself."""
        if trial is not None and self._used_by[trial]:
            return self._spent_by[trial] / self._used_by[trial]
        return self.spent / self.used if self.used else self.first_seconds
