"""How a tuner asks for runs, and what it reports. It never runs a solver or waits itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from solvers.engine.parameters import Value

#: The part of a race's runs, or of its time, that is kept for the finals.
FINALS_SHARE = 0.12
#: The least that a new trial of a race gets.
FIRST_RUNS = 2
#: The share of the budget that a shortened run gets.
SHORT_SHARE = 0.125
#: Against `cpu_time`, no run counts for less. A coarse clock could else make a tuning endless.
LEAST_SECONDS = 0.001

#: What trial 0 is: the defaults, the first starting configuration, or just the first one tried.
Baseline = Literal["defaults", "start", "none"]
#: Trial 0 in words. Scores are against it.
YARDSTICKS: dict[Baseline, str] = {
    "defaults": "the defaults",
    "start": "the first starting configuration",
    "none": "trial 0",
}


class Request(NamedTuple):
    """One solver run. No two requests of a tuning agree in trial, seed and share."""

    trial: int
    params: Mapping[str, Value]  # the whole configuration
    instance: int  # index into the tuning instances
    seed: int
    share: float = 1  # of the budget; less for a shortened run


@dataclass(frozen=True)
class Trial:
    number: int
    params: dict[str, Value]  # only the tuned ones, less those that it leaves out
    state: str  # "running", "screened" (out), "dropped", "failed", "complete", "finalist" or "best"
    runs: int  # whole ones
    #: The tuner's estimate of how far it is above (+) or below (-) trial 0. Unlike what the
    #: trial's own runs measure, it is comparable between trials that met other instances.
    score: float | None
    short_runs: int = 0


@dataclass(frozen=True)
class Effect:
    """The mean response at one level of one factor of a Taguchi design."""

    factor: str
    level: str
    signal_to_noise: float
    mean: float
    chosen: bool


@dataclass(frozen=True)
class Change:
    """A step on the path from the baseline to the winner. It has no figures if runs failed."""

    before: dict[str, Value]  # less those that were left out
    after: dict[str, Value]
    trial: int  # of the ablation
    runs: int = 0  # paired with those of the step before
    score: float | None = None  # after it, against the baseline
    #: By how much it lowered the score, and the ends of the 95% paired t interval of that.
    gain: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Tuned:
    """A tuning's state. It is stored in the manifest, so a new field needs a default."""

    finished: bool
    runs: int
    params: dict[str, Value]  # all of them: the best settings so far
    tuned_names: list[str]
    best_trial: int | None
    trials: list[Trial] = field(default_factory=list)
    #: (runs used, the leader's score) whenever that changed.
    progress: list[tuple[int, float]] = field(default_factory=list)
    importances: dict[str, float] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)
    #: Sentences for the user, such as why there are no importances.
    notes: list[str] = field(default_factory=list)
    #: The runs used when the tuner was told to hurry, without which it could not be replayed.
    hurried_after: int | None = None
    #: Whether scores and effects are in percent, or in points of the relative deviation index.
    scale: Literal["rpd", "rdi"] = "rpd"
    #: What its runs have taken of its `cpu_time`, if it has one.
    spent_seconds: float | None = None
    #: What they have taken of its `work`, if it has that cap.
    work: float | None = None
    #: The result of an ablation.
    path: list[Change] = field(default_factory=list)

    def ranking(self) -> list[Trial]:
        """The winner, the finalists that beat trial 0, and then all others, each by their score.

        Only a finalist's score is corrected for luck, so a lower one does not put a trial first.
        """

        def merit(trial: Trial) -> tuple[bool, bool, bool, bool, float]:
            proven = trial.state == "finalist" and (trial.score or 0) < 0
            lost = trial.number != self.best_trial
            return lost, not proven, trial.state == "failed", trial.score is None, trial.score or 0

        return sorted(self.trials, key=merit)


class Tuner(Protocol):
    """Its requests depend only on what it is told, never on when or in what order."""

    @property
    def done(self) -> bool: ...

    def ask(self) -> list[Request]:
        """The runs that can start now and were not asked for before."""

    def tell(self, request: Request, value: float | None, seconds: float = 0) -> None:
        """The result of a request, None if the run failed, and its time for `cpu_time`."""

    def hurry(self, after: int | None = None) -> None:
        """Only FINALS_SHARE of the time is left: a race ends its search and holds its finals.

        Only the first call counts. To replay a tuning, start by giving its `hurried_after`.
        """

    def wind_up(self) -> None:
        """Time is up: ask for nothing more, and be done once the open requests are told.

        A race that was hurried takes no notice until its finals are under way, so call it again.
        """

    def summary(self) -> Tuned:
        """The state so far; final once done."""
