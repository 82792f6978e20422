"""Shows how far a study is and how long it has left."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Thread
from types import TracebackType
from typing import Self

from rich.console import Console

from pipeline.durations import format_duration
from pipeline.store.study import StoredStudy
from pipeline.study.agenda import Agenda
from pipeline.study.meters import meter_for
from pipeline.study.tallies import Tally
from solvers.errors import InputError

#: What even an instant run costs the pipeline, in seconds.
_OVERHEAD = 3e-4
#: The pace is that of the last so many seconds.
_WINDOW = 120
#: The standings are read at most this often, in seconds, and take at most this share of a core.
_STANDINGS_PAUSE, _STANDINGS_SHARE = 3, 0.01


class StudyProgress:
    """Open while a study's runs are being made."""

    def __init__(self, agenda: Agenda, study: StoredStudy, console: Console) -> None:
        self._agenda, self._study, self._meter = agenda, study, meter_for(console)
        self._reader: Thread | None = None
        self._closed = Event()
        self._operations = {
            tally: sum(each.operations for each in tally.instances) / len(tally.instances)
            for tally in agenda.tallies
        }
        self._history: deque[tuple[float, float]] = deque()  # (moment, seconds of work done)
        self._opened = self._shown = time.monotonic()

    def __enter__(self) -> Self:
        self._opened, self._reader = time.monotonic(), None
        self._closed.clear()
        self._meter.open(*self._reading("Starting"))
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        if error is None:
            state = "Starting" if self._agenda.left else "Finished"
        else:
            state = "Interrupted" if isinstance(error, KeyboardInterrupt) else "Stopped by an error"
        self._closed.set()
        if self._reader:
            self._reader.join()
        self._meter.standings = ()
        self._meter.close(*self._reading(state))

    def update(self, workers: int, activity: str | None) -> None:
        now = time.monotonic()
        if now - self._shown < 0.25:
            return
        self._shown = now
        if not self._reader and now > self._opened + _STANDINGS_PAUSE and self._has_results():
            from pipeline.report.standings import standings  # two threads must not import SciPy

            self._reader = Thread(target=self._follow, args=[standings], daemon=True)
            self._reader.start()
        tuning = any(search.left for search in self._agenda.searches)
        left = self._seconds_left(now)
        remarks = [
            workers and f"{workers} worker{'s' * (workers > 1)}",
            left is not None and f"about {format_duration(left)} left",
            activity,
        ]
        self._meter.show(*self._reading("Tuning" if tuning else "Comparing", *remarks))

    def _has_results(self) -> bool:
        return any(tally.ok for tally in self._agenda.tallies)

    def _follow(self, standings: Callable[[StoredStudy], list[str]]) -> None:
        """From the store, as the report does, and in a thread, so that no worker waits."""
        pause = last = 0.0
        while not self._closed.wait(pause):
            began = time.monotonic()
            with suppress(InputError, OSError):  # the driver meets and reports the same fault
                self._meter.standings = standings(self._study)
            before, last = last, time.monotonic() - began  # one slow reading makes no long pause
            pause = max(
                _STANDINGS_PAUSE, self._meter.interval, min(before, last) / _STANDINGS_SHARE
            )

    def _reading(self, state: str, *remarks: object) -> tuple[int, int, str]:
        """The runs that are done, all runs, and a line that says so."""
        tallies = self._agenda.tallies
        done = sum(tally.ok + tally.failed for tally in tallies)
        total, failed = done + self._agenda.left, sum(tally.failed for tally in tallies)
        parts = [f"{state}: {done:,} of {total:,} runs", failed and f"{failed:,} failed", *remarks]
        return done, total, ", ".join(str(part) for part in parts if part)

    def _seconds_left(self, now: float) -> float | None:
        """The work that remains at the recent pace. Variants' runs may differ vastly in cost."""
        tallies = self._agenda.tallies
        measured = [tally for tally in tallies if tally.operations]
        if not measured:
            return None
        done = sum(each.cpu_seconds + _OVERHEAD * (each.ok + each.failed) for each in tallies)
        self._history.append((now, done))
        while len(self._history) > 2 and now - self._history[1][0] > _WINDOW:
            self._history.popleft()
        since, done_then = self._history[0]
        if now - since < 1 or done <= done_then:
            return None
        work = sum(each.left * self._cost(each, measured) for each in self._agenda.live())
        return work * (now - since) / (done - done_then)

    def _cost(self, tally: Tally, measured: list[Tally]) -> float:
        operations, budget = self._operations[tally], tally.variant.budget
        alike = [tally] if tally.operations else [t for t in measured if t.variant is tally.variant]
        if not alike and budget and budget.timed:
            return budget.seconds_for(round(operations))
        alike = alike or measured
        pace = sum(each.cpu_seconds for each in alike) / sum(each.operations for each in alike)
        return _OVERHEAD + pace * operations
