"""Decides which worker does which task. It knows nothing of Ray, and reads no clock."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pipeline.workers.messages import Plain, Reply

#: A worker holds about this many seconds of work, so it never waits for the network.
_HORIZON = 0.8
_MOST_HELD = 2000
#: While there is a backlog, results travel together. Without one, somebody is waiting for them.
_LINGER, _HURRY = 0.35, 0.01
_BACKLOG = 4  # tasks for each worker
_RECALL_INTERVAL = 0.05


@dataclass(eq=False)
class Workload:
    """The tasks that one worker holds."""

    tasks: dict[int, Plain] = field(default_factory=dict)
    calls: int = 0  # not yet answered
    depth: int = 1  # how many tasks it should hold
    runs: float = 0.0  # and their seconds, both fading
    seconds: float = 0.0
    next_recall: float = 0.0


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

    @property
    def capacity(self) -> int:
        """A second helping for each worker waits here."""
        return 2 * sum(workload.depth for workload in self.workloads)

    def withdraw(self, ids: Iterable[int]) -> list[int]:
        unwanted = set(ids)
        dropped = [task[0] for task in self.pending if task[0] in unwanted]
        if dropped:
            self.pending = deque(task for task in self.pending if task[0] not in unwanted)
        return dropped

    def settle(self, workload: Workload, reply: Reply) -> None:
        workload.calls -= 1
        for task, _ in reply.finished:
            del workload.tasks[task]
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
        workloads = sorted(self.workloads, key=lambda workload: len(workload.tasks))
        total = len(self.pending) + sum(len(workload.tasks) for workload in workloads)
        share = math.ceil(total / max(1, len(workloads)))
        given = [self._draw(workload, share) for workload in workloads]
        idle = 0 if self.pending else sum(not workload.tasks for workload in workloads)
        linger = _LINGER if self.pending or share >= _BACKLOG else _HURRY
        for workload, tasks in zip(reversed(workloads), reversed(given), strict=True):
            keep, held = None, len(workload.tasks)
            if not tasks and workload.calls < 2 and now >= workload.next_recall:
                if idle > 0 and held > 1:
                    keep = min(share, held - 1)
                    idle -= held - keep
                elif held > 2 * workload.depth + 2:  # its runs have turned out longer
                    keep = workload.depth
            if keep is not None:
                workload.next_recall = now + _RECALL_INTERVAL
            if tasks or keep is not None or (held and not workload.calls):
                workload.calls += 1
                yield Assignment(workload, tasks, linger, keep)

    def _draw(self, workload: Workload, share: int) -> list[Plain]:
        """A call under way is cut short only for a worker that is about to run dry."""
        held, pending, may_crash = workload.tasks, self.pending, self.may_crash
        if workload.calls > (len(held) <= 1) or (may_crash and not may_crash.isdisjoint(held)):
            return []
        tasks: list[Plain] = []
        for _ in range(min(min(workload.depth, share) - len(held), len(pending))):
            alone = pending[0][0] in may_crash
            if alone and held:
                break
            tasks.append(task := pending.popleft())
            held[task[0]] = task
            if alone:
                break
        return tasks
