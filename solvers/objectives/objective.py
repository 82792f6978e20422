"""What every objective declares."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from solvers.engine.features import NOTHING, Feature
from solvers.engine.scoring import Reduction
from solvers.engine.shop import Ints

#: An instance's arrays by name. `weights` is always there, and `due` if the instance has it.
Data: TypeAlias = Mapping[str, Any]
#: How values are compared: by the relative percentage deviation, by the relative deviation index,
#: or by the first unless some instance's best value is 0 or less.
Scale: TypeAlias = Literal["rpd", "rdi", "auto"]
HOW_TO_GET_DUE_DATES = (
    "Add `due` to its file, or make them with a generator's `tardiness_factor` and `due_range`."
)


class Stage(NamedTuple):
    """Identical machines that every job needs once."""

    machines: int
    opens: int  # no job can reach them sooner
    times: Ints  # [job]
    tails: Ints  # [job]: the least time from its end there to its completion


class Earliest(NamedTuple):
    """What no schedule of an instance can beat."""

    makespan: Callable[[], int]  # computed only if it is needed
    completions: Ints  # [job]
    stages: Iterable[Stage] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """Searches work on scores, which are whole: the value times 10 to the power `decimals`."""

    name: str
    features: Feature = NOTHING
    scale: Scale = "rpd"
    decimals: int = 0
    #: True if its values are any finite numbers, which only a program can give.
    is_real: bool = False
    #: Which of `due` and `weights` it reads. Only those enter a run's key.
    uses: tuple[str, ...] = ()
    #: For a user's function: its name, file and line, for messages.
    origin: str = ""

    @property
    def key(self) -> str:
        """Its part of an instance's digest."""
        return self.name

    @property
    def words(self) -> str:
        """Its name within a sentence."""
        return self.name.replace("_", " ")

    def require(self, data: Data, horizon: int) -> None:
        """Refuse an instance on which it cannot be computed. No job ends after the horizon."""

    def score(self, data: Data, completions: Ints) -> int:
        """For the checker, so it shares no code with `reduction`."""
        raise NotImplementedError

    def reduction(self, data: Data) -> AbstractContextManager[Reduction]:
        """Its compiled form, for the length of one run."""
        raise NotImplementedError

    def least_score(self, data: Data, earliest: Earliest) -> int | None:
        """A lower bound, if it has one."""
        return None

    def value_of(self, score: int) -> float:
        return score / 10**self.decimals if self.decimals else score

    def score_of(self, value: float) -> int:
        return round(value * 10.0**self.decimals) if self.decimals else int(value)
