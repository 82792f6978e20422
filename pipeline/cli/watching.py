"""Follows studies that run in other processes."""

import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from pipeline.report.standings import standings
from pipeline.store.store import Store, StoredStudy
from pipeline.study.status import study_status
from solvers.drawing.text import printable

#: Seconds between two looks, on a terminal and in a log. A large study gets more.
_PAUSE, _PAUSE_IN_A_LOG = 2.0, 10.0


def watch(store: Store, name: str | None) -> None:
    """Until the study has stopped or, without a name, all those that are running."""
    console = Console(highlight=False)
    if console.is_terminal:
        with Live(console=console, auto_refresh=False, transient=True) as live:
            _follow(store, name, _PAUSE, lambda text: live.update(Text(text), refresh=True))
    else:
        _follow(store, name, _PAUSE_IN_A_LOG, lambda text: print(text, end="\n\n", flush=True))


def _follow(store: Store, name: str | None, pause: float, show: Callable[[str], None]) -> None:
    shown, due = "", 0.0
    while running := [
        each for each in ([store.study(name)] if name else store.studies()) if each.is_running
    ]:
        if (began := time.monotonic()) >= due:
            if (text := "\n\n".join(map(_describe, running))) != shown:
                show(shown := text)
            due = began + max(pause, 5 * (time.monotonic() - began))
        time.sleep(0.5)


def _describe(study: StoredStudy) -> str:
    status = study_status(study)
    counts = f"{status.ok + status.failed:,} of {status.planned:,} runs, {status.failed:,} failed"
    return "\n".join([f"{printable(status.name)}: {status.state}, {counts}", *standings(study)])
