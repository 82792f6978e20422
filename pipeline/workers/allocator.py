"""Decides which worker does which task. It knows nothing of Ray, and reads no clock."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.workers.messages import Plain, Reply
from pipeline.workers.pairing import Pairing

#: A worker holds about this many seconds of work, so it never waits for the network.
_HORIZON = 0.8
_MOST_HELD = 2000
#: While there is a backlog, results travel together. Without one, somebody is waiting for them.
_LINGER, _HURRY = 0.35, 0.01
_BACKLOG = 4  # tasks for each worker
_RECALL_INTERVAL = 0.05
#: Up to this many tasks wait for one CPU model or another, while more are sent for the rest.
_MOST_RESERVED = 100_000


@dataclass(eq=False)
class Workload:
    """The tasks that one worker holds."""

    tasks: dict[int, Plain] = field(default_factory=dict)
    calls: int = 0  # not yet answered
    depth: int = 1  # how many tasks it should hold
    runs: float = 0.0  # and their seconds, both fading
    seconds: float = 0.0
    next_recall: float = 0.0
    cpu_model: str = ""


class Assignment(NamedTuple):
    workload: Workload
    tasks: list[Plain]
    linger: float
    keep: int | None


class Allocator:
    def __init__(self) -> None:
        self.workloads: list[Workload] = []
        self.pending: deque[Plain] = deque()
        #: Tasks that were with a worker that died. Each goes alone, so that blame can be placed.
        self.may_crash: set[int] = set()
        self.pairing = Pairing()
        #: By CPU model, the tasks that other models' workers have had to pass over.
        self._reserved = defaultdict[str, deque[Plain]](deque)

    @property
    def capacity(self) -> int:
        """A second helping for each worker waits here."""
        reserved = min(sum(map(len, self._reserved.values())), _MOST_RESERVED)
        return 2 * sum(workload.depth for workload in self.workloads) + reserved

    def add(self, tasks: list[Plain], cpu_models: Mapping[int, str]) -> None:
        self.pairing.add(tasks, cpu_models)
        self.pending += tasks

    def withdraw(self, ids: Iterable[int]) -> list[int]:
        unwanted, dropped = set(ids), []
        for queue in self.pending, *self._reserved.values():
            if found := [task[0] for task in queue if task[0] in unwanted]:
                kept = [task for task in queue if task[0] not in unwanted]
                queue.clear()
                queue += kept
                dropped += found
        self.pairing.forget(dropped)
        return dropped

    def last_of_each_model(self) -> list[Workload]:
        """A worker of each CPU model, for later runs that must have that model."""
        if not self.pairing.is_used:
            return []
        return list({each.cpu_model: each for each in self.workloads}.values())

    def settle(self, workload: Workload, reply: Reply) -> None:
        workload.calls -= 1
        for task, _ in reply.finished:
            del workload.tasks[task]
        self.pairing.forget(task for task, _ in reply.finished)
        self.pending.extendleft(workload.tasks.pop(task) for task in reversed(reply.given_back))
        if reply.finished:
            workload.runs = workload.runs / 2 + len(reply.finished)
            workload.seconds = workload.seconds / 2 + reply.seconds
            fits = _HORIZON * workload.runs / max(workload.seconds, 1e-9)
            workload.depth = 1 + int(min(fits, 8 * workload.runs, _MOST_HELD))

    def remove(self, workload: Workload) -> None:
        self.workloads.remove(workload)
        self.pending.extendleft(reversed(workload.tasks.values()))

    def assign(self, now: float) -> Iterator[Assignment]:
        """The calls to make now. A worker that holds tasks always has one under way."""
        self._release_reserved(now)
        workloads = sorted(self.workloads, key=lambda workload: len(workload.tasks))
        total = sum(map(len, [self.pending, *self._reserved.values()]))
        total += sum(len(workload.tasks) for workload in workloads)
        share = math.ceil(total / max(1, len(workloads)))
        given = [self._draw(workload, share) for workload in workloads]
        idle = 0 if self.pending else sum(not workload.tasks for workload in workloads)
        takers = {None, *(workload.cpu_model for workload in workloads if not workload.tasks)}
        linger = _LINGER if self.pending or share >= _BACKLOG else _HURRY
        for workload, tasks in zip(reversed(workloads), reversed(given), strict=True):
            keep, held = None, len(workload.tasks)
            if not tasks and workload.calls < 2 and now >= workload.next_recall:
                if idle > 0 and held > 1 and self._model_for_last(workload) in takers:
                    keep = min(share, held - 1)
                    idle -= held - keep
                elif held > 2 * workload.depth + 2:  # its runs have turned out longer
                    keep = workload.depth
            if keep is not None:
                workload.next_recall = now + _RECALL_INTERVAL
            if tasks or keep is not None or (held and not workload.calls):
                workload.calls += 1
                yield Assignment(workload, tasks, linger, keep)

    def _release_reserved(self, now: float) -> None:
        """Those tasks whose CPU model has been given up."""
        if self._reserved:
            wanted = [model for model, queue in self._reserved.items() if queue]
            self.pairing.review({each.cpu_model for each in self.workloads}, wanted, now)
            for model in self.pairing.given_up:
                self.pending.extendleft(reversed(self._reserved[model]))
                self._reserved[model].clear()

    def _model_for_last(self, workload: Workload) -> str | None:
        return self.pairing.model_for(next(reversed(workload.tasks.values())))

    def _draw(self, workload: Workload, share: int) -> list[Plain]:
        """A call under way is cut short only for a worker that is about to run dry."""
        held, may_crash = workload.tasks, self.may_crash
        if workload.calls > (len(held) <= 1) or (may_crash and not may_crash.isdisjoint(held)):
            return []
        tasks: list[Plain] = []
        for _ in range(min(workload.depth, share) - len(held)):
            if not (queue := self._queue_for(workload.cpu_model)):
                break
            alone = queue[0][0] in may_crash
            if alone and held:
                break
            tasks.append(task := queue.popleft())
            held[task[0]] = task
            self.pairing.taken(task, workload.cpu_model)
            if alone:
                break
        return tasks

    def _queue_for(self, model: str) -> deque[Plain]:
        """A queue that is empty, or whose first task a worker with this CPU model may take."""
        if reserved := self._reserved.get(model):
            return reserved
        pending = self.pending
        while pending and (wanted := self.pairing.model_for(pending[0])) and wanted != model:
            self._reserved[wanted].append(pending.popleft())
        return pending
