"""Where a study's progress is drawn: on a terminal, in a log, or in a notebook's cell."""

import sys
import time
from abc import ABC, abstractmethod
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from solvers.notebook import element, in_notebook, output

_LINE_INTERVAL = 10


def study_console() -> Console:
    """For notes and progress. A notebook would paint standard error red."""
    if in_notebook():  # whose kernel sets FORCE_COLOR, which rich takes for a terminal
        return Console(file=sys.stdout, force_jupyter=False, force_terminal=False)
    return Console(stderr=True)


class Meter(ABC):
    @abstractmethod
    def show(self, done: int, total: int, text: str) -> None:
        """Called several times a second."""

    def open(self, done: int, total: int, text: str) -> None:  # noqa: B027
        """Before work that may be slow to start."""

    def close(self, done: int, total: int, text: str) -> None:  # noqa: B027
        """With the state in which the work was left. It may be opened again."""


def meter_for(console: Console) -> Meter:
    if in_notebook():
        return _CellBar()
    return _TerminalBar(console) if console.is_terminal else _LogLines(console)


class _TerminalBar(Meter):
    """Gone once the work is done."""

    def __init__(self, console: Console) -> None:
        self._bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            auto_refresh=False,
        )
        self._task = self._bar.add_task("")

    def open(self, done: int, total: int, text: str) -> None:
        self._bar.start()

    def show(self, done: int, total: int, text: str) -> None:
        self._bar.update(self._task, completed=done, total=total, description=text, refresh=True)

    def close(self, done: int, total: int, text: str) -> None:
        self._bar.stop()


class _LogLines(Meter):
    """A line now and then, and ever less often."""

    def __init__(self, console: Console) -> None:
        self._console, self._started = console, time.monotonic()
        self._next_line = self._started + 2

    def show(self, done: int, total: int, text: str) -> None:
        if (now := time.monotonic()) >= self._next_line:
            self._console.print(text, markup=False, highlight=False, soft_wrap=True)
            self._next_line = now + min(300, max(_LINE_INTERVAL, (now - self._started) / 20))


class _CellBar(Meter):
    """One output that is replaced in place. It is no widget, so a saved notebook keeps it."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._text = ""

    def show(self, done: int, total: int, text: str) -> None:
        from IPython.display import display

        if text == self._text:
            return
        bar = f'<progress value="{done}" max="{max(total, 1)}"></progress> '
        forms = {"text/html": output(bar, element("span", text)), "text/plain": text}
        if self._handle is None:
            self._handle = display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)
        self._text = text

    open = close = show
