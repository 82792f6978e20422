"""A run's clock."""

import time

import numpy as np

from solvers.engine.compiling import Watcher

#: Asking child processes for their time may take one part in this many of the search's own.
_THRIFT = 30


class Stopwatch(Watcher):
    """CPU time without the compiler's, and for a user's search with that of its child processes.

    Compiled code reads `clock` and subtracts `origin`, so both corrections move the origin.
    """

    def __init__(self, whole_process: bool, with_children: bool) -> None:
        self.clock = (
            time.CLOCK_PROCESS_CPUTIME_ID if whole_process else time.CLOCK_THREAD_CPUTIME_ID
        )
        self.origin = np.zeros(1)
        self._with_children = with_children
        self._children = self._next_look = self._wall_origin = self._paused_at = 0.0

    def start(self) -> None:
        self._count_children()
        self._wall_origin = time.monotonic()
        self.origin[0] = time.clock_gettime(self.clock)

    def paused(self) -> None:
        self._paused_at = time.monotonic()

    def resumed(self, cpu_seconds: float) -> None:
        self.origin[0] += cpu_seconds
        self._wall_origin += time.monotonic() - self._paused_at

    def catch_up(self) -> None:
        """Cheap enough to call at each step of a search."""
        if (now := time.monotonic()) >= self._next_look:
            self._count_children()
            self._next_look = now + max(1e-3, _THRIFT * (time.monotonic() - now))

    def read(self) -> tuple[float, float]:
        """Seconds of CPU time, and on the wall clock."""
        self._count_children()
        cpu_seconds = max(0.0, time.clock_gettime(self.clock) - float(self.origin[0]))
        return cpu_seconds, time.monotonic() - self._wall_origin

    def _count_children(self) -> None:
        if self._with_children:
            from solvers.processes import children_cpu_seconds

            more = max(0.0, children_cpu_seconds() - self._children)
            self._children += more
            self.origin[0] -= more
