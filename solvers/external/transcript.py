"""Picks the schedules out of a program's output, in bounded memory."""

import json
from collections.abc import Callable
from typing import Any

#: Of schedules within this factor in CPU time, only the last is kept for the curve.
_CURVE_RATIO = 1.2


class Transcript:
    def __init__(self, operations: int, clock: Callable[[], float]) -> None:
        #: (CPU seconds, line). The last one is the program's answer.
        self.kept: list[tuple[float, bytes]] = []
        self.count = 0
        self._clock = clock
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
        if not self.kept:
            self.kept.append((seconds, next(filter(read_schedule, lines))))
        elif seconds < self._stretch_end:
            self.kept.pop()
        if seconds >= self._stretch_end:
            self._stretch_end = seconds * _CURVE_RATIO + 0.001
        self.kept.append((seconds, last))
        self.count += 1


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
