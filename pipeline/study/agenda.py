"""What a study still has to run, given what it has stored. It neither runs nor stores anything."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from pipeline.store.rows import Outcome
from pipeline.store.study import seconds_taken
from pipeline.study.classes import Winners
from pipeline.study.identity import KeyedInstance
from pipeline.study.plan import Plan, Variant
from pipeline.study.searches import Ablation, Journals, Search, Trials
from pipeline.study.tallies import Comparison, PendingRun, Tally
from tuning.protocol import Request

#: Values by run_id; None for a run that failed.
Stored = dict[str, float | None]
#: Before a tuning, the untuned variants get a run for so many of its runs, on 1 to 10 instances.
_TUNING_RUNS_FOR_ONE, _EARLY_INSTANCES = 20, 10


class Agenda:
    """Hands out the runs that a plan wants: tuning's at once, and the comparison's shuffled."""

    def __init__(self, plan: Plan, journals: Journals | None = None) -> None:
        self.plan = plan
        self.comparisons = {variant.name: Comparison(variant, plan) for variant in plan.variants}
        self.searches = [
            Search(variant, plan.spec.name, of_class, journals or (lambda name: None))
            for variant in plan.variants
            if variant.tuning
            for of_class in variant.tuning.classes
        ]
        self.ablations = [Ablation(each) for each in self.searches if each.tuning.spec.ablation]
        self._by_name = {search.name: search for search in self.searches}
        self._waiting_for = defaultdict[Trials, list[Comparison]](list)
        for comparison in self.comparisons.values():
            for search in self.tunings_of(comparison.variant).values():
                self._waiting_for[search].append(comparison)
        self._keyed_instances = [KeyedInstance(instance) for instance in plan.instances]
        self._stored: Stored = {}
        self._stored_seconds: Mapping[str, float] = {}
        self._urgent: deque[PendingRun] = deque()
        self._shuffled: Iterator[list[PendingRun]] | None = None
        self._clock = time.monotonic()

    @property
    def tallies(self) -> list[Tally]:
        return [*self.searches, *self.ablations, *self.comparisons.values()]

    @cached_property
    def problems(self) -> set[str]:
        lists = [self.plan.instances, *(search.instances for search in self.searches)]
        return {instance.problem for instances in lists for instance in instances}

    @property
    def left(self) -> int:
        """At most this many runs remain."""
        return sum(tally.left for tally in self.live())

    def live(self) -> list[Tally]:
        """All but those that wait for a tuning which was given up."""
        if not any(search.hopeless for search in self.searches):
            return self.tallies
        return [
            tally
            for tally in self.tallies
            if not any(search.hopeless for search in self.tunings_of(tally.variant).values())
        ]

    def tunings_of(self, variant: Variant) -> dict[str, Search]:
        """By class, the tunings of this study from which a variant gets its parameters."""
        names = (
            {key: variant.name + key for key in variant.tuning.classes} if variant.tuning else {}
        )
        if variant.loan and not variant.loan.name.study:
            names = dict(variant.loan.tunings)
        return {key: self._by_name[name] for key, name in names.items()}

    def resume(self, stored: Stored, seconds: Mapping[str, float] | None = None) -> None:
        """Take from `stored` the runs that belong to the plan. Those that remain do not.

        A tuning with `cpu_time` needs the `seconds` of its runs, by run_id.
        """
        self._stored, self._stored_seconds = stored, seconds or {}
        self._open(self.comparisons.values())
        for trials in (*self.searches, *self.ablations):
            self._advance(trials)
        self._stored, self._stored_seconds = {}, {}
        self._clock = time.monotonic()

    def urgent(self) -> list[PendingRun]:
        """The tuning runs that can start now."""
        elapsed, self._clock = time.monotonic() - self._clock, time.monotonic()
        for search in self.searches:
            if search.active:
                search.spend(elapsed)
        for trials in (*self.searches, *self.ablations):
            self._advance(trials)
        pending, self._urgent = self._urgent, deque()
        return [each for each in pending if not each.owner.hopeless]

    def early(self) -> list[PendingRun]:
        """A few runs of the untuned variants, to compare them while a tuning goes on."""
        tuning = sum(search.left for search in self.searches if search.active)
        untuned = [each for each in self.comparisons.values() if each.winners and each.left]
        if not (tuning and untuned):
            return []
        instances = min(max(tuning // _TUNING_RUNS_FOR_ONE // len(untuned), 1), _EARLY_INSTANCES)
        return self.take(sum(max(0, instances - each.ok - each.failed) for each in untuned))

    def take(self, count: int) -> list[PendingRun]:
        """About this many runs of the comparison. Those of one instance and seed come together."""
        taken: list[PendingRun] = []
        while len(taken) < count:
            fresh = self._shuffled is None
            self._shuffled = self._shuffled or self._shuffle()
            if together := next(self._shuffled, None):
                taken += together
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
        if isinstance(owner, Trials):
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

    def _advance(self, trials: Trials) -> None:
        if not (answered := trials.active):
            return
        while answered:
            answered = False
            for pending in list(trials.ask()):
                assert isinstance(pending.ticket, Request)
                if (run_id := pending.planned.run_id) in self._stored:
                    seconds = self._stored_seconds.get(run_id, 0)
                    trials.tell(pending.ticket, self._stored.pop(run_id), seconds)
                    answered = True
                else:
                    self._urgent.append(pending)
        if trials.tuner.done:
            trials.tuned = trials.tuner.summary()
            self._open(self._waiting_for[trials])

    def _open(self, comparisons: Iterable[Comparison]) -> None:
        """Those of them whose parameters have become known."""
        for comparison in comparisons:
            if comparison.winners is None and (winners := self._winners(comparison.variant)):
                comparison.open(winners)
                self._shuffled = None  # so that its runs mix with those of the others
                self._count_stored(comparison)

    def _winners(self, variant: Variant) -> Winners | None:
        searches = self.tunings_of(variant)
        won = {
            k: each.tuned.params for k, each in searches.items() if each.tuned and not each.hopeless
        }
        if len(won) < len(searches):
            return None
        if variant.loan:
            return variant.loan.winners(
                won or variant.loan.params, variant.own_params, variant.solver
            )
        return Winners(
            variant.tuning.spec.per if variant.tuning else (), won or {"": variant.params}
        )

    def _count_stored(self, comparison: Comparison) -> None:
        seeds = self.plan.spec.seeds
        for row, keyed in enumerate(self._keyed_instances if self._stored else []):
            setting = comparison.setting_for(keyed.instance)
            offset = seeds.offset(keyed.instance)
            for column, number in enumerate(seeds.numbers):
                if (run_id := setting.run_id(keyed, offset + number)) in self._stored:
                    comparison.count(self._stored.pop(run_id))
                    comparison.missing[row * len(seeds) + column] = False

    def _shuffle(self) -> Iterator[list[PendingRun]]:
        """Seed by seed, and in random order the instances and on each the variants.

        So no variant meets a quieter or a busier machine than another, and all can be compared on
        the same instances from the start.
        """
        alike: dict[str, list[Comparison]] = {}
        for each in self.comparisons.values():
            if each.winners and not each.hopeless and each.missing.any():
                alike.setdefault(each.signature, []).append(each)
        if not alike:
            return
        groups, seeds = list(alike.values()), self.plan.spec.seeds
        missing = np.any([each.missing for group in groups for each in group], axis=0)
        rng, cells = np.random.default_rng(0), np.flatnonzero(missing)
        rng.shuffle(cells)
        cells = cells[np.argsort(cells % len(seeds), kind="stable")]
        order = rng.permuted(
            np.tile(np.arange(len(groups), dtype=np.int16), (len(cells), 1)), axis=1
        )
        for cell, turns in zip(map(int, cells), order, strict=True):
            row, column = divmod(cell, len(seeds))
            keyed = self._keyed_instances[row]
            seed = seeds.offset(keyed.instance) + seeds.numbers[column]
            together = []
            for each in (each for turn in turns.tolist() for each in groups[turn]):
                if each.missing[cell] and not each.hopeless:
                    each.missing[cell] = False
                    planned = each.setting_for(keyed.instance).planned(keyed, seed)
                    together.append(PendingRun(planned, keyed.instance, each, cell))
            if together:
                yield together
