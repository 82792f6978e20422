"""Lays a schedule out for a Gantt chart: a lane for each machine and transporter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solvers.engine.shop import Ints, Shop

#: Idle machines get a lane only up to this many in a stage or a job shop.
MOST_IDLE = 40


class Lane(NamedTuple):
    top: float
    height: float


class Span(NamedTuple):
    lane: Lane
    start: int
    end: int
    job: int


@dataclass
class Layout:
    height: float = 0.0
    labels: list[tuple[float, str]] = field(default_factory=list)
    #: The heights at which a group of lanes begins, such as a stage's.
    rules: list[float] = field(default_factory=list)
    operations: list[Span] = field(default_factory=list)
    setups: list[Span] = field(default_factory=list)
    trips: list[Span] = field(default_factory=list)
    returns: list[Span] = field(default_factory=list)
    #: On the lane of the machine or transporter that the job is waiting for.
    waits: list[Span] = field(default_factory=list)
    #: A job has ended on this machine, but still holds it.
    blocked: list[Span] = field(default_factory=list)

    def add_lane(self, name: str | None, height: float = 1.0) -> Lane:
        if name is not None:
            self.labels.append((self.height + height / 2, name))
        self.height += height
        return Lane(self.height - height, height)

    def add_operations(self, shop: Shop, lanes: Sequence[Lane], starts: Ints, times: Ints) -> None:
        """All three are by operation."""
        jobs = np.repeat(np.arange(shop.jobs), np.diff(shop.first_operation)).tolist()
        self.operations = list(map(Span, lanes, starts.tolist(), (starts + times).tolist(), jobs))

    def add_waits(self, shop: Shop) -> None:
        """From the end of each step to the start of the job's next one."""
        firsts = set(shop.first_operation.tolist())
        for operation, span in enumerate(self.operations):
            if operation not in firsts:
                add(
                    self.waits,
                    span._replace(start=self.operations[operation - 1].end, end=span.start),
                )

    def add_setups(self, shop: Shop) -> None:
        """A setup may run at any time in the gap. It is drawn just before its operation."""
        before: dict[Lane, Span] = {}
        for operation, span in sorted(enumerate(self.operations), key=lambda each: each[1][1:3]):
            if last := before.get(span.lane):
                setup = int(shop.setups[operation % shop.stages, last.job, span.job])
                add(
                    self.setups,
                    span._replace(start=max(last.end, span.start - setup), end=span.start),
                )
            before[span.lane] = span


def add(spans: list[Span], span: Span) -> None:
    """Unless it has no length."""
    if span.end > span.start:
        spans.append(span)
