"""Holds back Ctrl-C and SIGTERM until the driver is at a safe point."""

import signal
import threading
from types import FrameType, TracebackType
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """The first signal is noted, for `check` to raise. A third is raised wherever we are."""

    def __init__(self) -> None:
        self._count = 0
        self._before: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {each: signal.getsignal(each) for each in _SIGNALS}
            self.claim()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for each, handler in self._before.items():
            signal.signal(each, signal.SIG_DFL if handler is None else handler)

    def claim(self) -> None:
        """Take the signals, again after a library such as Ray has set its own handlers."""
        for each in self._before:
            signal.signal(each, self._note)

    def check(self) -> None:
        if self._count:
            raise KeyboardInterrupt

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._count += 1
        if self._count > 2:
            raise KeyboardInterrupt
