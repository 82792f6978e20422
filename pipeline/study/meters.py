"""Where a study's progress is drawn: on a terminal, in a log, or in a notebook's cell."""

import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from solvers.notebook import element, in_notebook, output


def study_console() -> Console:
    """For notes and progress. A notebook would paint standard error red."""
    if in_notebook():  # whose kernel sets FORCE_COLOR, which rich takes for a terminal
        return Console(file=sys.stdout, force_jupyter=False, force_terminal=False)
    return Console(stderr=True)


class Meter(ABC):
    #: Lines that go below the progress.
    standings: Sequence[str] = ()
    #: It shows them at most this often, in seconds.
    interval = 0.0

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
        self._live = Live(console=console, transient=True, auto_refresh=False)

    def open(self, done: int, total: int, text: str) -> None:
        self._live.start()

    def show(self, done: int, total: int, text: str) -> None:
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(total, done, width=20), Text(text))
        self._live.update(Group(line, *map(Text, self.standings)), refresh=True)

    def close(self, done: int, total: int, text: str) -> None:
        self._live.stop()


class _LogLines(Meter):
    """A line now and then, and ever less often."""

    interval = 10.0

    def __init__(self, console: Console) -> None:
        self._console, self._started = console, time.monotonic()
        self._next_line = self._started + 2

    def show(self, done: int, total: int, text: str) -> None:
        if (now := time.monotonic()) >= self._next_line:
            text = "\n  ".join([text, *self.standings])
            self._console.print(text, markup=False, highlight=False, soft_wrap=True)
            self.interval = min(300, max(self.interval, (now - self._started) / 20))
            self._next_line = now + self.interval


class _CellBar(Meter):
    """One output that is replaced in place. It is no widget, so a saved notebook keeps it."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._text = ""

    def show(self, done: int, total: int, text: str) -> None:
        from IPython.display import display

        if (whole := "\n".join([text, *self.standings])) == self._text:
            return
        below = [element("pre", "\n".join(self.standings))] if self.standings else []
        bar = f'<progress value="{done}" max="{max(total, 1)}"></progress> '
        forms = {"text/html": output(bar, element("span", text), *below), "text/plain": whole}
        if self._handle is None:
            self._handle = display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)
        self._text = whole

    open = close = show
