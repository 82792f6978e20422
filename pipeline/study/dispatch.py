"""Gets each wanted run its result exactly once: from the store, from a twin, or from the pool."""

import sys
from collections import OrderedDict
from functools import cached_property
from itertools import count

from pipeline.store.reusable import Reusable
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.writer import StudyWriter
from pipeline.study.agenda import Agenda
from pipeline.study.searches import Trials
from pipeline.study.tallies import PendingRun
from pipeline.workers.pool import Pool, Task

#: Tunings of one solver share trials, so this many of their latest results are kept at hand.
_RECENT = 50_000


class Dispatcher:
    def __init__(
        self,
        agenda: Agenda,
        writer: StudyWriter,
        cpu_models: set[str],
        retry_failed: bool,
        many_nodes: bool,
    ) -> None:
        self.made = self.reused = 0
        self.has_timed_runs = False
        self.unsent: list[Task] = []
        self._agenda, self._writer = agenda, writer
        self._cpu_models, self._retry_failed = cpu_models, retry_failed
        self._many_nodes = many_nodes
        self._ids = count()
        self._waiting: dict[str, list[PendingRun]] = {}  # by key
        self._keys: dict[int, str] = {}  # by task
        self._recent: OrderedDict[str, Outcome] = OrderedDict()
        self._seen = self._signatures()
        self._reusable = self._read_store()

    @property
    def under_way(self) -> int:
        return len(self._waiting)

    @cached_property
    def _models(self) -> dict[tuple[str, int], str]:
        """By instance and seed, the CPU model on which their variants are compared."""
        return self._writer.study.compared_cpu_models()

    def want(self, runs: list[PendingRun]) -> None:
        # Stored results come first, since they may decide the CPU model of the others.
        for pending in [each for each in runs if not self._reuse(each)]:
            planned = pending.planned
            if twins := self._waiting.get(planned.key):
                twins.append(pending)
                continue
            task = next(self._ids)
            self._waiting[planned.key], self._keys[task] = [pending], planned.key
            self.has_timed_runs |= planned.timed
            run = planned.code, planned.instance_digest, planned.params, planned.budget
            self.unsent.append(Task(task, *run, planned.seed, self._model_for(planned)))

    def _reuse(self, pending: PendingRun) -> bool:
        """A result from another CPU model than its rivals' is made again, if theirs is at hand."""
        key = pending.planned.key
        if key in self._waiting or not (found := self._recent.get(key) or self._reusable.get(key)):
            return False
        model = self._model_for(pending.planned)
        if found.status == "ok" and model in self._cpu_models and model != found.cpu_model:
            return False
        self._store(pending, found, made=False)
        return True

    def _model_for(self, planned: PlannedRun) -> str | None:
        """As a Task's `cpu_model`. A race's first instances would hold it to a few nodes."""
        if not (self._many_nodes and planned.timed and planned.phase != "tune"):
            return None
        return self._models.get((planned.instance_digest, planned.seed), "")

    def receive(self, task: int, outcome: Outcome) -> None:
        key = self._keys.pop(task)
        first, *twins = self._waiting.pop(key)
        self._store(first, outcome, made=True)
        for twin in twins:
            self._store(twin, outcome, made=False)
        if isinstance(first.owner, Trials):
            self._recent[key] = outcome
            if len(self._recent) > _RECENT:
                self._recent.popitem(last=False)

    def notice_tuned(self) -> None:
        """A tuning may end on the settings of another variant, whose new results it then shares."""
        signatures = self._signatures()
        for name in signatures.keys() - self._seen.keys():
            overlaps = any(search.tuning.overlap for search in self._agenda.searches)
            if overlaps or signatures[name] in self._seen.values():
                self._writer.flush()
                self._reusable = self._read_store()
        self._seen = signatures

    def withdraw_hopeless(self, pool: Pool) -> None:
        if not any(tally.hopeless for tally in self._agenda.tallies):
            return
        hopeless = [
            task
            for task, key in self._keys.items()
            if all(pending.owner.hopeless for pending in self._waiting[key])
        ]
        for task in pool.withdraw(hopeless) if hopeless else []:
            for pending in self._waiting.pop(self._keys.pop(task)):
                self._agenda.put_back(pending)

    def _store(self, pending: PendingRun, outcome: Outcome, made: bool) -> None:
        planned = pending.planned
        if self._model_for(planned) == "" and outcome.status == "ok":
            self._models[planned.instance_digest, planned.seed] = sys.intern(outcome.cpu_model)
        self._writer.append(planned, outcome)
        self._agenda.record(pending, outcome, made)
        self.made += made
        self.reused += not made

    def _signatures(self) -> dict[tuple[str, str], str]:
        """By variant and class."""
        return {
            (name, key): setting.signature
            for name, each in self._agenda.comparisons.items()
            for key, setting in each.settings.items()
        }

    def _read_store(self) -> Reusable:
        codes = {variant.solver.fingerprint for variant in self._agenda.plan.variants}
        return self._writer.reusable(codes, self._cpu_models, not self._retry_failed)
