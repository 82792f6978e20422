"""What a program printed and when, in bounded memory."""

import math
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

#: So many of the latest bytes are kept from before the deadline, and as many from after it.
MOST_BYTES = 2**27
_COLOUR = re.compile(r"\x1b\[[0-9;?]{0,40}[A-Za-z]|\ufeff")


class Timed(NamedTuple):
    seconds: float  # of the program's CPU time
    text: str


class Transcript:
    def __init__(self, is_wanted: Callable[[str], bool], deadline: float = math.inf) -> None:
        #: How often something wanted has come.
        self.count = 0
        self._is_wanted, self._deadline = is_wanted, deadline
        # A flood after the deadline must not push out the answer that counts.
        self._sides, self._sizes = (deque[Timed](), deque[Timed]()), [0, 0]
        self._partial = bytearray()
        self._after_return = False

    def pieces(self, ended_at: float, with_open_line: bool) -> list[Timed]:
        """Once the program has ended. Each is one or more whole lines."""
        if with_open_line and self._partial:
            self.feed(b"\n", lambda: ended_at)
        return [Timed(min(at, ended_at), text) for side in self._sides for at, text in side]

    def feed(self, data: bytes, clock: Callable[[], float]) -> None:
        joined = data.removeprefix(b"\n") if self._after_return else data
        self._after_return = data.endswith(b"\r") if data else self._after_return
        lines, newline, rest = (
            joined.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rpartition(b"\n")
        )
        if newline:
            if len(self._partial) <= MOST_BYTES:  # or else some of the line is lost
                self._take((self._partial + lines + newline).decode(errors="replace"), clock)
            self._partial.clear()
        if len(self._partial) <= MOST_BYTES:
            self._partial += rest

    def _take(self, text: str, clock: Callable[[], float]) -> None:
        if not self._is_wanted(text := _COLOUR.sub("", text)):
            return
        self.count += 1
        side = int((seconds := clock()) > self._deadline)
        self._sides[side].append(Timed(seconds, text))
        self._sizes[side] += len(text)
        while self._sizes[side] > MOST_BYTES and len(self._sides[side]) > 1:
            self._sizes[side] -= len(self._sides[side].popleft().text)
