"""The broker's Ray actors: hiring them, calling them, and losing them."""

import pickle
import sys
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ray
import ray.cloudpickle
from ray.exceptions import RayTaskError

from pipeline.workers import actor
from pipeline.workers.allocator import Allocator, Assignment, Workload
from pipeline.workers.launch import ROOT
from pipeline.workers.messages import Finished, Reply, Request, Settings, Shipper
from pipeline.workers.outcomes import failure
from pipeline.workers.pairing import PATIENCE
from pipeline.workers.supervisor import HEARTBEAT
from solvers.errors import InputError

#: A worker that does not answer for this many seconds is given up. Ray itself takes a minute.
SILENCE = 30.0
#: Demand must stay low for this long before workers are given back.
_RELEASE_AFTER = 10.0
#: Without --workers we ask for this many more CPUs than the cluster has, or as many again.
_HEADROOM = 32
_GATHER_SECONDS = 30
#: A run that has taken this many workers with it, on nodes that live on, is to blame.
_MOST_DEATHS = 4
_MOST_FAILED_STARTS = 10


@dataclass(eq=False)
class Actor(Workload):
    handle: Any = None
    host: str = ""
    node: str = ""
    cores: frozenset[str] = frozenset()  # the physical ones on which it may run
    shipper: Shipper = field(default_factory=Shipper)
    turn: int = 0
    silent: float = 0.0
    compiling: str | None = None


class Actors:
    """Actors that wait for a CPU are our request to an autoscaler, and vanish if we are killed."""

    def __init__(
        self,
        settings: Settings,
        later: Callable[[Callable[[], None]], None],
        note: Callable[[str], None],
    ) -> None:
        self.allocator = Allocator()
        self.inputs: dict[str, bytes] = {}
        self.finished: list[Finished] = []
        self.cpu_models: set[str] = set()
        self.working: list[Actor] = []
        self.crowded: dict[str, int] = {}  # as in a Report
        self.expected = 0
        self.nodes: dict[str, int] = {}  # the CPUs of each living node
        self._settings, self._later, self._note = settings, later, note
        self._hired: list[Actor] = []  # not yet started
        self._demand: deque[tuple[float, int]] = deque()
        self._deaths: dict[int, list[str]] = {}  # by task, the nodes
        self._failed_starts = 0
        self._lost: set[str] = set()
        self._given_up: set[str] = set()  # the CPU models that a note has named
        self._killer = ThreadPoolExecutor(1)  # ray.kill waits for the head, which may be gone
        ray.cloudpickle.register_pickle_by_value(actor)
        options: dict[str, Any] = {"num_cpus": 1, "max_concurrency": 3}
        self._class: Any = ray.remote(**options)(actor.Worker)
        root = None if settings.address else str(ROOT)
        #: Until the first task on a single machine, each worker that starts gives the next time.
        self._gathering, self._gather_until = not (settings.address or settings.grant), 0.0
        self._greeting = actor.release(ROOT), root, pickle.dumps(settings)

    def assign(self) -> None:
        # On one machine, workers that are starting would take the CPU from those at work.
        if self._hired and time.monotonic() < self._gather_until:
            return
        self._gathering &= not self.working
        for assignment in self.allocator.assign(time.monotonic()):
            self._call(assignment)

    def tick(self, seconds: float) -> None:
        """Some time has passed: look for silent workers, and match their number to the demand."""
        for member in list(self.working):
            member.silent += seconds
            if member.calls and member.silent > SILENCE:
                self._lose(member, f"no answer for {SILENCE:g} s", suspect=False)
            elif not member.calls and member.silent > HEARTBEAT:
                member.calls += 1
                self._call(Assignment(member, [], 0, None))
        if self._lost:
            self._note(f"Lost workers on {', '.join(sorted(self._lost))}. Their runs are redone.")
            self._lost.clear()
        for model in self.allocator.pairing.given_up - self._given_up:
            self._given_up.add(model)
            self._note(
                f"Warning: no worker has had the CPU model {model} for {PATIENCE:g} s. Some "
                "instances and seeds that were begun on it are finished on another."
            )
        self.resize()

    def resize(self) -> None:
        now, cpus = time.monotonic(), sum(self.nodes.values())
        most = self._settings.workers or cpus + max(cpus, _HEADROOM)
        self._demand.append((now, min(self.expected, most)))
        while self._demand[0][0] < now - _RELEASE_AFTER:
            self._demand.popleft()
        spare = len(self.working) + len(self._hired) - max(count for _, count in self._demand)
        for _ in range(-spare):
            member = Actor(handle=self._class.remote())
            self._hired.append(member)
            self._await(member.handle.start.remote(*self._greeting), self._started, member)
        if spare > 0 and self._settings.address:
            # Node by node, since an autoscaler can only take back a node that is wholly idle.
            needed = self.allocator.last_of_each_model()
            idle = [m for m in self.working if not m.tasks and m not in needed]
            idle.sort(key=lambda m: m.node)
            for member in [*reversed(self._hired), *idle][:spare]:
                self._dismiss(member)

    def _await(self, answer: Any, then: Callable[[Actor, Any], None], member: Actor) -> None:
        answer.future().add_done_callback(lambda done: self._later(partial(then, member, done)))

    def _started(self, member: Actor, done: Future[dict[str, Any]]) -> None:
        if member not in self._hired:
            return
        if error := done.exception():
            self._dismiss(member)
            self._failed_starts += 1
            hopeless = self._failed_starts > _MOST_FAILED_STARTS + len(self._hired)
            if isinstance(error, RayTaskError) or (hopeless and not self.working):
                raise InputError(f"a worker cannot start: {error}")
            return
        said = done.result()
        member.host, member.node = said["host"], said["node"]
        self._require_usable(member, said.get("unusable"))
        member.cpu_model, member.cores = said["cpu_model"], said["cores"]
        self._failed_starts = 0
        self._gather_until = time.monotonic() + _GATHER_SECONDS * self._gathering
        self._hired.remove(member)
        self.working.append(member)
        self.allocator.workloads.append(member)
        self.cpu_models.add(member.cpu_model)
        neighbours = [each for each in self.working if each.host == member.host]
        if 0 < (cores := len({core for m in neighbours for core in m.cores})) < len(neighbours):
            self.crowded[member.host] = cores

    def _call(self, assignment: Assignment) -> None:
        member = assignment.workload
        assert isinstance(member, Actor)
        parcel = member.shipper.parcel(assignment.tasks, self.inputs)
        request = Request(member.turn, parcel, assignment.tasks, assignment.linger, assignment.keep)
        member.turn += 1
        member.silent = 0.0 if member.calls == 1 else member.silent
        member.silent -= sum(map(len, parcel.inputs.values())) / 2**20  # a second for each megabyte
        self._await(member.handle.exchange.remote(pickle.dumps(request)), self._answered, member)

    def _answered(self, member: Actor, done: Future[bytes]) -> None:
        if member.handle is None:  # given up already: its runs are with others now
            return
        if error := done.exception():
            print(f"Lost a worker on {member.host}: {error}", file=sys.stderr)
            self._lose(member, "its process or node died", suspect=True)
            return
        reply: Reply = pickle.loads(done.result())
        self.allocator.settle(member, reply)
        self.finished += reply.finished
        member.silent, member.compiling = 0.0, reply.compiling
        self._require_usable(member, reply.unusable)

    def _require_usable(self, member: Actor, unusable: str | None) -> None:
        if unusable:
            raise InputError(f"the node {member.host} cannot be used: {unusable.rstrip('.')}.")

    def _lose(self, member: Actor, why: str, suspect: bool) -> None:
        self._lost.add(f"{member.host} ({why})")
        for task in list(member.tasks) if suspect else ():
            deaths = self._deaths.setdefault(task, [])
            deaths.append(member.node)
            if len(deaths) > 1:
                self.allocator.may_crash.add(task)
            if len(member.tasks) == 1 and sum(n in self.nodes for n in deaths) > _MOST_DEATHS:
                cause = f"Crash: its worker died {len(deaths)} times, last on {member.host}."
                outcome = failure(cause, time.time())._replace(host=member.host)
                self.finished.append((task, pickle.dumps(tuple(outcome))))
                del member.tasks[task]
        self._dismiss(member)

    def _dismiss(self, member: Actor) -> None:
        if member in self._hired:
            self._hired.remove(member)
        else:
            self.working.remove(member)
            self.allocator.remove(member)
        handle, member.handle = member.handle, None
        self._killer.submit(ray.kill, handle)
