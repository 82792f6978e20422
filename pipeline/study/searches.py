"""The phases whose runs a tuner asks for: a tuning, and the ablation of its winner."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

from pipeline.study.identity import KeyedInstance, Setting, as_json, digest
from pipeline.study.plan import Variant
from pipeline.study.tallies import PendingRun, Tally
from pipeline.study.tuning_plan import short_share, why_never_shortened
from tuning.protocol import FINALS_SHARE, LEAST_SECONDS, Request, Tuned, Tuner

#: A variant is given up once runs of this many trials failed and none worked.
HOPELESS_TRIALS = 20
#: The runs under way are expected to lengthen a tuning's wall time by at most this factor.
_MOST_AHEAD = 1.25

#: Gives the file for the Optuna journal of the tuning so named, if it is to have one.
Journals = Callable[[str], Path | None]


class Trials(Tally, ABC):
    """The runs that one tuner asks for, on the tuning instances of one class."""

    def __init__(self, variant: Variant, study: str, of_class: str) -> None:
        assert variant.tuning
        self.tuning, self.study, self.of_class = variant.tuning, study, of_class
        super().__init__(variant, self.tuning.classes[of_class], 1)
        self.name = variant.name + of_class
        self.keyed_instances = [KeyedInstance(instance) for instance in self.instances]
        self.tuned: Tuned | None = None  # once done
        self.failed_trials: set[int] = set()
        self.asked = 0
        self._settings: dict[tuple[int, float], Setting] = {}

    @cached_property
    def tuner(self) -> Tuner:
        return self.make_tuner()

    @abstractmethod
    def make_tuner(self) -> Tuner: ...

    @property
    def active(self) -> bool:
        """Whether its tuner may have runs to ask for."""
        return self.tuned is None and not self.hopeless

    @property
    def hopeless(self) -> bool:
        ended = self.tuned is not None and self.failed > 0
        return self.ok == 0 and (ended or len(self.failed_trials) >= HOPELESS_TRIALS)

    @property
    def left(self) -> int:
        return max(super().left, 1) if self.tuned is None and not self.hopeless else 0

    def ask(self) -> Iterator[PendingRun]:
        for request in self.tuner.ask():
            if (key := (request.trial, request.share)) not in self._settings:
                self._settings[key] = Setting(
                    self.study, self.variant, dict(request.params), self.phase, self.name, *key
                )
            self.asked += 1
            keyed = self.keyed_instances[request.instance]
            planned = self._settings[key].planned(keyed, request.seed)
            yield PendingRun(planned, keyed.instance, self, request)

    def tell(self, request: Request, value: float | None, seconds: float) -> None:
        self.count(value)
        if value is None and request.share == 1:
            self.failed_trials.add(request.trial)
        self.tuner.tell(request, value, seconds)


class Search(Trials):
    """The tuning of one variant on one class."""

    phase = "tune"

    def __init__(self, variant: Variant, study: str, of_class: str, journals: Journals) -> None:
        super().__init__(variant, study, of_class)
        self._journals, tuning = journals, self.tuning
        start = Setting(study, variant, tuning.space.baseline or {}, self.phase, self.name, -1)
        #: Equal for tunings that are asked for alike.
        self.identity = digest(
            as_json([start.defining, [keyed.identity for keyed in self.keyed_instances]])
            + as_json(tuning.fixed)
            + tuning.spec.definition()
            + (tuning.sampler.code if tuning.sampler else "")
        )
        self.seconds = 0.0  # of wall time, over all drivers
        self.runs_before = 0  # how far an earlier driver had come
        self.spent = self.work = 0.0  # by its runs, as `cpu_time` and `work` count
        self._expect_runs()

    def make_tuner(self) -> Tuner:
        from tuning.tuners import make_tuner

        variant, tuning = self.variant, self.tuning
        whole_only = why_never_shortened(variant.solver, variant.budget)
        return make_tuner(
            variant.solver,
            tuning.fixed,
            tuning.spec.settings(),
            len(self.instances),
            self._journals(self.name),
            self.name,
            self.instances[0].criterion,
            short_share(variant.budget) if variant.budget and not whole_only else None,
            tuning.sampler,
        )

    @property
    def out_of_time(self) -> bool:
        return self.seconds > (self.tuning.spec.wall_time or math.inf)

    def spend(self, seconds: float) -> None:
        """Count wall time, and tell the tuner when it runs short."""
        self.seconds += seconds
        if self.ok + self.failed < self.runs_before:
            return  # to redo a failed or lost run must not cut off all that came after it
        # The runs under way will take their time too. Early on, the pace says little about that.
        ahead = min(self.asked / max(self.ok + self.failed, 1), _MOST_AHEAD)
        if self.seconds * max(ahead, 1) > (1 - FINALS_SHARE) * (
            self.tuning.spec.wall_time or math.inf
        ):
            self.tuner.hurry()
        if self.out_of_time:
            self.tuner.wind_up()

    def tell(self, request: Request, value: float | None, seconds: float) -> None:
        super().tell(request, value, seconds)
        self.spent += max(LEAST_SECONDS, seconds)
        self.work += request.share
        self._expect_runs()

    @property
    def pace(self) -> float:
        """The seconds that a run is expected to take; infinite if nothing says."""
        told = self.ok + self.failed
        return self.spent / told if told and self.spent else self.time_limit

    def _expect_runs(self) -> None:
        """Estimate `total` for the progress bar. The tuner decides by its own count."""
        spec, told = self.tuning.spec, self.ok + self.failed
        more = [spec.runs - told] if spec.runs else []
        if spec.work:  # as if no further run were shortened
            more.append(math.ceil(spec.work - self.work))
        if spec.cpu_time:
            more.append(max(1, int((spec.cpu_time - self.spent) // max(self.pace, LEAST_SECONDS))))
        self.total = told + min(more)


class Ablation(Trials):
    phase = "ablation"

    def __init__(self, search: Search) -> None:
        from tuning.ablation import expected_runs, runs_for_each_change

        super().__init__(search.variant, search.study, search.of_class)
        self.search = search
        each = runs_for_each_change(self.tuning.spec.most_whole_runs or 0)
        self.total = expected_runs(len(self.tuning.space.dimensions), each)

    @property
    def active(self) -> bool:
        return super().active and self.search.tuned is not None and not self.search.hopeless

    @property
    def hopeless(self) -> bool:
        return False  # it is short, and ends by itself

    def make_tuner(self) -> Tuner:
        from tuning.tuners import make_ablation

        assert self.search.tuned
        space, settings, instances = self.tuning.space, self.tuning.spec.settings(), self.instances
        return make_ablation(
            space, settings, self.search.tuned, len(instances), instances[0].criterion
        )
