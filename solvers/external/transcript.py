"""Picks the schedules out of a program's output, in bounded memory."""

import json
import math
from collections.abc import Callable
from typing import Any

from solvers.caveats import PROGRAM_SECONDS

#: Of schedules within this factor in CPU time, only the last is kept for the curve.
_CURVE_RATIO = 1.2

#: Told the bytes of output so far, and how often a schedule has come.
Listener = Callable[[int, int], None]


class Transcript:
    def __init__(
        self, operations: int, clock: Callable[[], float], deadline: float = math.inf
    ) -> None:
        #: (CPU seconds, line). The last one is the program's answer.
        self.kept: list[tuple[float, bytes]] = []
        #: The last line that came too late to count.
        self.ignored: bytes | None = None
        self.count = 0
        self._clock, self._deadline = clock, deadline
        self._longest = 2**24 + 1000 * operations
        self._partial = bytearray()
        self._stretch_end = 0.0

    def feed(self, data: bytes) -> None:
        ended, newline, rest = data.replace(b"\r", b"\n").rpartition(b"\n")
        if newline:
            self._take(bytes(self._partial) + ended)
            self._partial.clear()
        if len(self._partial) <= self._longest:  # beyond that it is no schedule
            self._partial += rest

    def _take(self, text: bytes) -> None:
        if b'"sequence"' not in text and b'"operations"' not in text:
            return
        lines = text.split(b"\n")
        last = next(filter(read_schedule, reversed(lines)), None)
        if last is None:
            return
        seconds = self._clock()
        self.count += 1
        if self.kept and seconds > self._deadline:
            self.ignored = last
            return
        if not self.kept:
            if seconds > self._deadline:  # a late first schedule counts, and what came with it
                self._deadline = seconds + PROGRAM_SECONDS
            self.kept.append((seconds, next(filter(read_schedule, lines))))
        elif seconds < self._stretch_end:
            self.kept.pop()
        if seconds >= self._stretch_end:
            self._stretch_end = seconds * _CURVE_RATIO + 0.001
        self.kept.append((seconds, last))


def read_schedule(line: bytes) -> dict[str, Any] | None:
    """The object on this line, if it is JSON with `sequence` or `operations`."""
    try:
        data = json.loads(line.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict):
        return None
    # A log line may well hold a count of operations.
    return data if "sequence" in data or isinstance(data.get("operations"), list) else None
