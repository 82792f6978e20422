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
class Hand:
    """The tasks that one worker holds."""

    tasks: dict[int, Plain] = field(default_factory=dict)
    calls: int = 0  # not yet answered
    depth: int = 1  # how many tasks it should hold
    runs: float = 0.0  # and their seconds, both fading
    seconds: float = 0.0
    next_recall: float = 0.0


class Deal(NamedTuple):
    hand: Hand
    tasks: list[Plain]
    linger: float
    keep: int | None


class Dealer:
    def __init__(self) -> None:
        self.hands: list[Hand] = []
        self.pending: deque[Plain] = deque()
        #: Tasks that were with a worker that died. Each goes alone, so that blame can be placed.
        self.suspects: set[int] = set()

    @property
    def capacity(self) -> int:
        """A second helping for each worker waits here."""
        return 2 * sum(hand.depth for hand in self.hands)

    def withdraw(self, ids: Iterable[int]) -> list[int]:
        unwanted = set(ids)
        dropped = [task[0] for task in self.pending if task[0] in unwanted]
        if dropped:
            self.pending = deque(task for task in self.pending if task[0] not in unwanted)
        return dropped

    def settle(self, hand: Hand, reply: Reply) -> None:
        hand.calls -= 1
        for task, _ in reply.finished:
            del hand.tasks[task]
        self.pending.extendleft(hand.tasks.pop(task) for task in reversed(reply.given_back))
        if reply.finished:
            hand.runs = hand.runs / 2 + len(reply.finished)
            hand.seconds = hand.seconds / 2 + reply.seconds
            fits = _HORIZON * hand.runs / max(hand.seconds, 1e-9)
            hand.depth = 1 + int(min(fits, 8 * hand.runs, _MOST_HELD))

    def remove(self, hand: Hand) -> None:
        self.hands.remove(hand)
        self.pending.extendleft(reversed(hand.tasks.values()))

    def deal(self, now: float) -> Iterator[Deal]:
        """The calls to make now. A worker that holds tasks always has one under way."""
        hands = sorted(self.hands, key=lambda hand: len(hand.tasks))
        total = len(self.pending) + sum(len(hand.tasks) for hand in hands)
        share = math.ceil(total / max(1, len(hands)))
        given = [self._draw(hand, share) for hand in hands]
        idle = 0 if self.pending else sum(not hand.tasks for hand in hands)
        linger = _LINGER if self.pending or share >= _BACKLOG else _HURRY
        for hand, tasks in zip(reversed(hands), reversed(given), strict=True):
            keep, held = None, len(hand.tasks)
            if not tasks and hand.calls < 2 and now >= hand.next_recall:
                if idle > 0 and held > 1:
                    keep = min(share, held - 1)
                    idle -= held - keep
                elif held > 2 * hand.depth + 2:  # its runs have turned out longer
                    keep = hand.depth
            if keep is not None:
                hand.next_recall = now + _RECALL_INTERVAL
            if tasks or keep is not None or (held and not hand.calls):
                hand.calls += 1
                yield Deal(hand, tasks, linger, keep)

    def _draw(self, hand: Hand, share: int) -> list[Plain]:
        """A call under way is cut short only for a worker that is about to run dry."""
        held, pending, suspects = hand.tasks, self.pending, self.suspects
        if hand.calls > (len(held) <= 1) or (suspects and not suspects.isdisjoint(held)):
            return []
        tasks: list[Plain] = []
        for _ in range(min(min(hand.depth, share) - len(held), len(pending))):
            alone = pending[0][0] in suspects
            if alone and held:
                break
            tasks.append(task := pending.popleft())
            held[task[0]] = task
            if alone:
                break
        return tasks
