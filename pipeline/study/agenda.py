"""What a study still has to run, given what it has stored. It neither runs nor stores anything."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.study import seconds_taken
from pipeline.study.identity import KeyedInstance, Setting, as_json, digest
from pipeline.study.plan import Plan, Variant
from solvers.engine.parameters import Value
from solvers.problems.instance import Instance
from tuning.protocol import FINALS_SHARE, LEAST_SECONDS, Request, Tuned, Tuner

#: A variant is given up once this many runs, or runs of this many trials, failed and none worked.
HOPELESS_RUNS = 10
HOPELESS_TRIALS = 20

#: Values by run_id; None for a run that failed.
Stored = dict[str, float | None]


class PendingRun(NamedTuple):
    planned: PlannedRun
    instance: Instance
    owner: "Comparison | Search"
    ticket: int | Request  # how its owner knows it


class Tally:
    """How far one phase of one variant has come."""

    def __init__(self, variant: Variant, instances: list[Instance], total: int) -> None:
        self.variant, self.instances, self.total = variant, instances, total
        self.ok = self.failed = 0
        # Of the runs made by this driver, for estimates.
        self.cpu_seconds, self.operations = 0.0, 0

    @property
    def hopeless(self) -> bool:
        return self.ok == 0 and self.failed >= HOPELESS_RUNS

    @property
    def left(self) -> int:
        return 0 if self.hopeless else self.total - self.ok - self.failed

    @cached_property
    def time_limit(self) -> float:
        """Of a run, on average; infinite if some have none."""
        variant = self.variant
        limits = [
            (variant.budget or variant.solver.own_budget(each.shop, variant.params)).seconds_for(
                each.operations
            )
            for each in self.instances
        ]
        return sum(limits) / len(limits)

    def count(self, value: float | None) -> None:
        self.ok += value is not None
        self.failed += value is None


class Comparison(Tally):
    """A variant's runs on every test instance and seed."""

    def __init__(self, variant: Variant, plan: Plan) -> None:
        super().__init__(variant, plan.instances, len(plan.instances) * len(plan.spec.seeds))
        self.setting: Setting | None = None  # until its tuning is done
        self.missing = np.ones(self.total, np.bool_)  # neither stored nor handed out


class Search(Tally):
    """A variant's tuning."""

    def __init__(self, variant: Variant, study: str, journal: Path | None) -> None:
        assert variant.tuning
        self.tuning, self.study, self._journal = variant.tuning, study, journal
        spec, instances = self.tuning.spec, self.tuning.instances
        super().__init__(variant, instances, spec.runs or 1)
        self.keyed_instances = [KeyedInstance(instance) for instance in instances]
        start = self.setting(-1, self.tuning.space.baseline or {}).defining
        #: Equal for tunings that are asked for alike.
        self.identity = digest(
            as_json([start, [keyed.identity for keyed in self.keyed_instances]])
            + as_json(self.tuning.fixed)
            + spec.definition()
        )
        self.settings: dict[int, Setting] = {}
        self.failed_trials: set[int] = set()
        self.tuned: Tuned | None = None  # once done
        self.seconds = 0.0  # of wall time, over all drivers
        self.runs_before = 0  # how far an earlier driver had come
        self.spent = 0.0  # by its runs, as `cpu_time` counts
        self._expect_runs()

    @cached_property
    def tuner(self) -> Tuner:
        from tuning.tuners import make_tuner

        return make_tuner(
            self.variant.solver,
            self.tuning.fixed,
            self.tuning.spec.settings(),
            len(self.instances),
            self._journal,
            self.variant.name,
            self.instances[0].criterion,
        )

    @property
    def out_of_time(self) -> bool:
        return self.seconds > (self.tuning.spec.wall_time or np.inf)

    @property
    def hopeless(self) -> bool:
        ended = self.tuned is not None and self.failed > 0
        return self.ok == 0 and (ended or len(self.failed_trials) >= HOPELESS_TRIALS)

    @property
    def left(self) -> int:
        return 0 if self.tuned else super().left

    def spend(self, seconds: float) -> None:
        """Count wall time, and tell the tuner when it runs short."""
        self.seconds += seconds
        if self.ok + self.failed < self.runs_before:
            return  # to redo a failed or lost run must not cut off all that came after it
        if self.seconds > (1 - FINALS_SHARE) * (self.tuning.spec.wall_time or np.inf):
            self.tuner.hurry()
        if self.out_of_time:
            self.tuner.wind_up()

    def setting(self, trial: int, params: dict[str, Value]) -> Setting:
        return Setting(self.study, self.variant, params, trial)

    def ask(self) -> Iterator[PendingRun]:
        for request in self.tuner.ask():
            if request.trial not in self.settings:
                self.settings[request.trial] = self.setting(request.trial, dict(request.params))
            keyed = self.keyed_instances[request.instance]
            planned = self.settings[request.trial].planned(keyed, request.seed)
            yield PendingRun(planned, keyed.instance, self, request)

    def tell(self, request: Request, value: float | None, seconds: float) -> None:
        self.count(value)
        self.spent += max(LEAST_SECONDS, seconds)
        self._expect_runs()
        if value is None:
            self.failed_trials.add(request.trial)
        self.tuner.tell(request, value, seconds)

    @property
    def pace(self) -> float:
        """The seconds that a run is expected to take; infinite if nothing says."""
        told = self.ok + self.failed
        return self.spent / told if told and self.spent else self.time_limit

    def _expect_runs(self) -> None:
        """Only for what is shown. The tuner has its own count, which a replay repeats."""
        if cpu_time := self.tuning.spec.cpu_time:
            more = max(1, (cpu_time - self.spent) // max(self.pace, LEAST_SECONDS))
            self.total = int(min(self.ok + self.failed + more, self.tuning.spec.runs or math.inf))


class Agenda:
    """Hands out the runs that a plan wants: tuning's at once, and the comparison's shuffled."""

    def __init__(self, plan: Plan, journals: dict[str, Path]) -> None:
        self.plan = plan
        self.comparisons = {variant.name: Comparison(variant, plan) for variant in plan.variants}
        self.searches = [
            Search(variant, plan.spec.name, journals.get(variant.name))
            for variant in plan.variants
            if variant.tuning
        ]
        self._keyed_instances = [KeyedInstance(instance) for instance in plan.instances]
        self._stored: Stored = {}
        self._stored_seconds: Mapping[str, float] = {}
        self._urgent: deque[PendingRun] = deque()
        self._shuffled: Iterator[list[PendingRun]] | None = None
        self._clock = time.monotonic()

    @property
    def tallies(self) -> list[Tally]:
        return [*self.searches, *self.comparisons.values()]

    @cached_property
    def problems(self) -> set[str]:
        lists = [self.plan.instances, *(search.instances for search in self.searches)]
        return {instance.problem for instances in lists for instance in instances}

    @property
    def left(self) -> int:
        """At most this many runs remain."""
        return sum(tally.left for tally in self.live())

    def live(self) -> list[Tally]:
        given_up = {search.variant.name for search in self.searches if search.hopeless}
        return [tally for tally in self.tallies if tally.variant.name not in given_up]

    def resume(self, stored: Stored, seconds: Mapping[str, float] | None = None) -> None:
        """Take from `stored` the runs that belong to the plan. Those that remain do not.

        A tuning with `cpu_time` needs the `seconds` of its runs, by run_id.
        """
        self._stored, self._stored_seconds = stored, seconds or {}
        for comparison in self.comparisons.values():
            if comparison.variant.tuning is None:
                self._open(comparison, comparison.variant.params)
        for search in self.searches:
            self._advance(search)
        self._stored, self._stored_seconds = {}, {}
        self._clock = time.monotonic()

    def urgent(self) -> list[PendingRun]:
        """The tuning runs that can start now."""
        elapsed, self._clock = time.monotonic() - self._clock, time.monotonic()
        for search in self.searches:
            if search.tuned is None and not search.hopeless:
                search.spend(elapsed)
                self._advance(search)
        pending, self._urgent = self._urgent, deque()
        return [each for each in pending if not each.owner.hopeless]

    def take(self, count: int) -> list[PendingRun]:
        """About this many runs of the comparison. Those that share a result come together."""
        taken: list[PendingRun] = []
        while len(taken) < count:
            fresh = self._shuffled is None
            self._shuffled = self._shuffled or self._shuffle()
            if twins := next(self._shuffled, None):
                taken += twins
                continue
            self._shuffled = None
            if fresh:
                break
        return taken

    def record(self, pending: PendingRun, outcome: Outcome, made: bool) -> None:
        """`made` is False for a result that was reused."""
        owner = pending.owner
        if made and outcome.cpu_seconds is not None:
            owner.cpu_seconds += outcome.cpu_seconds
            owner.operations += pending.instance.operations
        if isinstance(owner, Search):
            assert isinstance(pending.ticket, Request)
            seconds = seconds_taken(
                outcome.reported_seconds,
                outcome.cpu_seconds,
                outcome.started_at,
                outcome.finished_at,
            )
            owner.tell(pending.ticket, outcome.value_if_ok, seconds)
        else:
            owner.count(outcome.value_if_ok)

    def put_back(self, pending: PendingRun) -> None:
        """A run that was handed out will not be made for now."""
        if isinstance(pending.owner, Comparison):
            assert not isinstance(pending.ticket, Request)
            pending.owner.missing[pending.ticket] = True
        else:
            self._urgent.append(pending)

    def _advance(self, search: Search) -> None:
        answered = search.tuned is None
        while answered:
            answered = False
            for pending in list(search.ask()):
                assert isinstance(pending.ticket, Request)
                if (run_id := pending.planned.run_id) in self._stored:
                    seconds = self._stored_seconds.get(run_id, 0)
                    search.tell(pending.ticket, self._stored.pop(run_id), seconds)
                    answered = True
                else:
                    self._urgent.append(pending)
        if search.tuned is None and search.tuner.done:
            search.tuned = search.tuner.summary()
        if search.tuned and not search.hopeless:
            self._open(self.comparisons[search.variant.name], search.tuned.params)

    def _open(self, comparison: Comparison, params: dict[str, Value]) -> None:
        setting = comparison.setting = Setting(self.plan.spec.name, comparison.variant, params)
        self._shuffled = None  # so that its runs mix with those of the others
        if not self._stored:
            return
        cells = ((keyed, seed) for keyed in self._keyed_instances for seed in self.plan.spec.seeds)
        for cell, (keyed, seed) in enumerate(cells):
            if (run_id := setting.run_id(keyed, seed)) in self._stored:
                comparison.count(self._stored.pop(run_id))
                comparison.missing[cell] = False

    def _shuffle(self) -> Iterator[list[PendingRun]]:
        """In random order, so that no variant meets a quieter or a busier machine than another."""
        alike: dict[str, list[Comparison]] = {}
        for each in self.comparisons.values():
            if each.setting and not each.hopeless and each.missing.any():
                alike.setdefault(each.setting.signature, []).append(each)
        if not alike:
            return
        groups, seeds = list(alike.values()), self.plan.spec.seeds
        missing = np.array([np.any([each.missing for each in group], axis=0) for group in groups])
        order = np.flatnonzero(missing)
        np.random.default_rng(0).shuffle(order)
        for index in order:
            group, cell = divmod(int(index), missing.shape[1])
            keyed, seed = self._keyed_instances[cell // len(seeds)], seeds[cell % len(seeds)]
            twins = []
            for each in groups[group]:
                if each.setting and each.missing[cell] and not each.hopeless:
                    each.missing[cell] = False
                    twins.append(
                        PendingRun(each.setting.planned(keyed, seed), keyed.instance, each, cell)
                    )
            if twins:
                yield twins
