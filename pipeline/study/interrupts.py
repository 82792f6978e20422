"""Holds back Ctrl-C, SIGTERM and other requests to stop until the driver is at a safe point."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType, TracebackType
from typing import Any, Self

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE = 2


class Interrupts:
    """The first signal is noted, for `check` to raise. A third is raised wherever we are."""

    def __init__(self) -> None:
        self._count, self._patience = 0, _PATIENCE
        self._reason = ""
        self._before: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {each: signal.signal(each, self._note) for each in _SIGNALS}
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for each, handler in self._before.items():
            signal.signal(each, signal.SIG_DFL if handler is None else handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Around a long wait that is safe to leave."""
        self._patience = 0
        try:
            self.check()
            yield
        finally:
            self._patience = _PATIENCE

    def request(self, reason: str) -> None:
        """From any thread. `check` then raises an interrupt with this text."""
        self._reason = reason

    def check(self) -> None:
        if self._reason:
            raise KeyboardInterrupt(self._reason)
        if self._count:
            raise KeyboardInterrupt

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._count += 1
        if self._count > self._patience:
            raise KeyboardInterrupt
