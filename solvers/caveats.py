"""What a reader must know about a successful run before comparing it with others."""

from enum import StrEnum
from typing import NamedTuple, TypeAlias


class Caveat(StrEnum):
    LATE = "late"  # it had no schedule in time, so a later one stands
    OVERTIME = "overtime"  # it found a better schedule after its time, which does not count
    CUT_SHORT = "cut_short"  # its time passed on the wall clock, but it got much less CPU time
    UNCOUNTED = "uncounted"  # a budget of iterations or evaluations did not hold it
    FEW_COUNTED = "few_counted"  # it ended by itself, and may have scored more than it counted
    WRONG_CLAIM = "wrong_claim"  # a program's own value or makespan is not that of its schedule
    CLAIMED_CURVE = "claimed_curve"  # its result was checked, but not all values on the way


#: A sentence for each kind that applies.
Caveats: TypeAlias = dict[str, str]

#: A run may pass its time limit by this share, and by the seconds below, to take a last step.
ALLOWED_SHARE = 0.1
#: A program's are more, since its time includes its start-up.
SEARCH_SECONDS, PROGRAM_SECONDS = 0.01, 0.05
#: A run has used its time on the wall clock once this share of it has passed.
NEARLY_ALL = 0.9


class TimeLimit(NamedTuple):
    seconds: float
    extra_seconds: float

    @property
    def allowance(self) -> float:
        return ALLOWED_SHARE * self.seconds + self.extra_seconds

    @property
    def deadline(self) -> float:
        """The CPU time after which nothing that a run finds counts."""
        return self.seconds + self.allowance

    def late(self, found_at: float) -> Caveats:
        if found_at <= self.deadline:
            return {}
        said = (
            f"Its first schedule came late, after {found_at:.3f} CPU seconds of its {self._given}."
        )
        return {Caveat.LATE: said}

    def overtime(self, kept: float, best: float) -> Caveats:
        if best >= kept:
            return {}
        said = f"It reached {best} only after its {self._given}, so {kept} counts."
        return {Caveat.OVERTIME: said}

    def cut_short(self, cpu_seconds: float, wall_seconds: float) -> Caveats:
        lost = min(self.seconds, wall_seconds) - cpu_seconds
        if wall_seconds < NEARLY_ALL * self.seconds or lost <= self.allowance:
            return {}
        said = (
            f"It ended with {cpu_seconds:.3f} CPU seconds of its {self._given}, after "
            f"{wall_seconds:.3f} s on the wall clock."
        )
        return {Caveat.CUT_SHORT: said}

    @property
    def _given(self) -> str:
        return f"{self.seconds:.6g} s"
