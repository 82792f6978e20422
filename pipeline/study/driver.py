"""Runs a study: whatever its plan wants and the store lacks goes to the pool, and comes back."""

import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from rich.console import Console

from pipeline.durations import format_duration
from pipeline.slurm.ending import watching_the_job
from pipeline.slurm.grant import describe_grant, find_grant
from pipeline.store.inputs import write_inputs
from pipeline.store.manifest import Manifest
from pipeline.store.rows import Outcome
from pipeline.store.store import Store
from pipeline.store.writer import StudyWriter
from pipeline.study.agenda import Agenda
from pipeline.study.describe import State, describe
from pipeline.study.dispatch import Dispatcher
from pipeline.study.estimate import open_ended
from pipeline.study.feeding import crowded, underfed
from pipeline.study.interrupts import Interrupts
from pipeline.study.overlap import check_overlap, excused_overlap
from pipeline.study.plan import Note, Plan
from pipeline.study.progress import StudyProgress
from pipeline.study.resume import earlier_manifest, resume
from pipeline.workers.machine import cpu_model
from pipeline.workers.messages import Grant
from pipeline.workers.pool import ClusterLost, Pool
from solvers.external.source import Source
from solvers.problems.instance import Instance

#: A finished run is written at once, unless others were in the last so many seconds.
_FLUSH_INTERVAL = 2.0
_SIZING_INTERVAL = 0.7
_MANIFEST_INTERVAL = 3.0
_FEED_INTERVAL = 0.015
#: Runs taken in one turn of the loop while there is no pool to say how many it wants.
_TURN = 2000


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    address: str | None = None
    retry_failed: bool = False


def run_plan(plan: Plan, store: Store, options: Options, console: Console) -> None:
    """Returns when nothing is left to run. However it ends, the finished runs are stored."""

    def note(text: str) -> None:
        console.print(text, markup=False, highlight=False, soft_wrap=True)

    excused = excused_overlap(store, plan.spec.name)
    check_overlap(plan, excused, note)
    with (
        Interrupts() as interrupts,
        watching_the_job(interrupts.request, note),
        store.writer(plan.spec.name, note) as writer,
    ):
        agenda = Agenda(plan, writer.study.journal)
        superseded = resume(agenda, writer.study, writer.stored(), options.retry_failed, note)
        keep_for_replay(agenda, store)
        driver = _Driver(agenda, writer, options, interrupts, note, excused)
        driver.run(superseded, StudyProgress(agenda, writer.study, console))


def keep_for_replay(agenda: Agenda, store: Store) -> None:
    """So that any run can be shown and replayed from the store alone."""
    for instance in _instances(agenda):
        store.put_instance(instance)
    for code, source in _sources(agenda).items():
        store.put_source(code, source.to_bytes())


def _instances(agenda: Agenda) -> list[Instance]:
    tuning = [each for search in agenda.searches for each in search.instances]
    return list({each.digest: each for each in [*tuning, *agenda.plan.instances]}.values())


def _sources(agenda: Agenda) -> dict[str, Source]:
    return {variant.solver.fingerprint: variant.source for variant in agenda.plan.variants}


class _Driver:
    def __init__(
        self,
        agenda: Agenda,
        writer: StudyWriter,
        options: Options,
        interrupts: Interrupts,
        note: Note,
        excused: list[str],
    ) -> None:
        self.agenda, self.writer, self.options = agenda, writer, options
        self.interrupts, self.note, self.excused = interrupts, note, excused
        self.started_at = time.time()
        self.pool: Pool | None = None  # started only once a run needs it
        self.grant: Grant | None = None
        self.resources = ExitStack()
        self.advised = False  # of a `parallel` that would keep the pool busy
        self.warned = False  # of workers that share cores
        self.next_flush = self.next_sizing = self.next_manifest = 0.0

    def run(self, superseded: list[str], progress: StudyProgress) -> None:
        agenda, name = self.agenda, self.agenda.plan.spec.name
        stored = sum(tally.ok + tally.failed for tally in agenda.tallies)
        self.note(f"{name}: {stored + agenda.left:,} runs, {stored:,} of them already stored.")
        for sentence in open_ended(agenda):
            self.note(sentence)
        if not (agenda.left or superseded) and self.already_recorded():
            self.keep_inputs()
            return
        if agenda.left and self.options.address is None:
            self.grant = find_grant(self.note)
        with self.resources:
            # A cluster that cannot be used is found out before the study's record changes.
            cpu_models = self.cpu_models(progress)
            self.writer.supersede(superseded)
            self.keep_inputs()
            self.writer.save(self.manifest("running"))
            try:
                if agenda.left:
                    self.work(cpu_models, progress)
                self.writer.flush()
            except BaseException:
                with suppress(OSError):  # the disk may be why we are here
                    self.writer.flush()
                    self.writer.save(self.manifest("interrupted"))
                raise
            self.writer.save(self.manifest("finished"))

    @property
    def many_nodes(self) -> bool:
        return bool(self.options.address or self.grant)

    def keep_inputs(self) -> None:
        plan = self.agenda.plan
        write_inputs(self.writer.study.folder, plan.inputs, plan.text)

    def manifest(self, state: State) -> Manifest:
        return describe(self.agenda, state, self.started_at, self.excused)

    def already_recorded(self) -> bool:
        """Whether the manifest says all that a new one would. Then its report is up to date."""
        earlier, now = earlier_manifest(self.writer.study), self.manifest("finished")
        moments = {"started_at", "updated_at", "versions"}
        return bool(
            earlier and earlier.model_dump(exclude=moments) == now.model_dump(exclude=moments)
        )

    def cpu_models(self, progress: StudyProgress) -> set[str]:
        """The CPUs that will do the runs: other studies' timed results count only from these."""
        if not (self.many_nodes and self.agenda.left):
            return {cpu_model()}
        pool = self.started_pool()
        with progress:
            while not pool.cpu_models:
                self.interrupts.check()
                self.collect(pool, 0.2)
                progress.update(pool.size, pool.activity)
        return set(pool.cpu_models)

    def started_pool(self) -> Pool:
        if self.pool is None:
            address, workers = self.options.address, self.options.workers
            self.note(f"Joining Ray at {address}." if address else describe_grant(self.grant))
            plan = self.agenda.plan
            searches = any(variant.solver.in_process for variant in plan.variants)
            pool = Pool(
                address, workers, self.note, plan.spec.limits.limits(), searches, self.grant
            )
            with self.interrupts.at_once():
                self.pool = self.resources.enter_context(pool)
            for code, source in _sources(self.agenda).items():
                self.pool.add_source(code, source)
            for instance in _instances(self.agenda):
                self.pool.add_instance(instance)
            self.pool.expect(self.agenda.left)
        return self.pool

    def work(self, cpu_models: set[str], progress: StudyProgress) -> None:
        agenda = self.agenda
        retry_failed = self.options.retry_failed
        dispatcher = Dispatcher(agenda, self.writer, cpu_models, retry_failed, self.many_nodes)
        dispatcher.want(agenda.early())
        with progress:
            while True:
                self.interrupts.check()
                reused = dispatcher.reused
                dispatcher.want(agenda.urgent())
                dispatcher.notice_tuned()
                room = self.pool.room() if self.pool else _TURN if dispatcher.reused else 1
                dispatcher.want(agenda.take(room - len(dispatcher.unsent)))
                self.submit(dispatcher)
                if not (dispatcher.under_way or agenda.left):
                    break
                if self.pool:
                    wait = 0 if dispatcher.reused > reused else 0.2
                    self.receive(dispatcher, self.collect(self.pool, wait))
                    dispatcher.withdraw_hopeless(self.pool)
                    self.size_pool(self.pool, dispatcher)
                    progress.update(self.pool.size, self.pool.activity)
                else:
                    progress.update(0, "reusing stored results")
                self.write_when_due()
        took = format_duration(time.time() - self.started_at)
        reuse = f" and reused {dispatcher.reused:,} results" if dispatcher.reused else ""
        self.note(f"Made {dispatcher.made:,} runs{reuse} in {took}.")

    def submit(self, dispatcher: Dispatcher) -> None:
        if dispatcher.unsent:
            self.started_pool().submit(dispatcher.unsent)
            dispatcher.unsent = []

    def collect(self, pool: Pool, seconds: float) -> list[tuple[int, Outcome]]:
        try:
            return pool.collect(seconds)
        except ClusterLost:
            self.interrupts.check()  # Slurm signals all of a job's processes, Ray's too
            raise

    def receive(self, dispatcher: Dispatcher, finished: list[tuple[int, Outcome]]) -> None:
        """What tuners ask for meanwhile is sent at once, or workers and driver would take turns."""
        due = time.monotonic() + _FEED_INTERVAL
        for task, outcome in finished:
            dispatcher.receive(task, outcome)
            if time.monotonic() >= due:
                dispatcher.want(self.agenda.urgent())
                self.submit(dispatcher)
                due = time.monotonic() + _FEED_INTERVAL

    def size_pool(self, pool: Pool, dispatcher: Dispatcher) -> None:
        """Say how many workers the study can use, and tell the user if it has too many."""
        if (now := time.monotonic()) < self.next_sizing:
            return
        self.next_sizing = now + _SIZING_INTERVAL
        untaken = sum(each.left for each in self.agenda.comparisons.values() if each.winners)
        pool.expect(min(self.agenda.left, dispatcher.under_way + untaken))
        if not self.advised and (advice := underfed(self.agenda, pool.available)):
            self.advised = True
            self.note(advice)
        if not self.warned and dispatcher.has_timed_runs and pool.crowded:
            self.warned = True
            self.note(crowded(pool.crowded))

    def write_when_due(self) -> None:
        now = time.monotonic()
        if now >= self.next_flush and self.writer.has_unwritten_runs:
            self.writer.flush()
            self.next_flush = now + _FLUSH_INTERVAL
        if now >= self.next_manifest:
            self.writer.save(self.manifest("running"))
            # A large manifest is saved less often, so that it never takes more than a fiftieth.
            self.next_manifest = now + max(_MANIFEST_INTERVAL, 50 * (time.monotonic() - now))
