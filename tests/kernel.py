"""Runs cells in a real Jupyter kernel, and keeps their outputs as a notebook would."""

import os
import re
import sys
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest

from tests.markup import Markup


@dataclass
class Cell:
    printed: str = ""
    #: What was displayed, by its id and as it was last updated.
    displays: dict = field(default_factory=dict)
    updates: int = 0
    page: Markup | None = None  # the cell's value, as HTML
    error: list[str] | None = None

    @property
    def bars(self):
        shown = self.displays.values()
        return [each["text/plain"] for each in shown if "<progress" in each.get("text/html", "")]

    @property
    def figures(self):
        return [each["image/png"] for each in self.displays.values() if "image/png" in each]

    def take(self, kind, content):
        if kind == "stream":
            assert content["name"] == "stdout", content["text"]
            self.printed += content["text"]
        elif kind in ("display_data", "update_display_data"):
            self.displays[content["transient"].get("display_id", object())] = content["data"]
            self.updates += kind == "update_display_data"
        elif kind == "execute_result":
            self.page = Markup(content["data"].get("text/html", ""))
        elif kind == "error":
            self.error = content["traceback"]


class Kernel:
    def __init__(self, manager, client):
        self._manager, self._client, self.pid = manager, client, manager.provisioner.pid

    def run(self, code, interrupt_at=None):
        """Fails on standard error, and on an exception unless an output was to interrupt it."""
        cell, waiting = Cell(), interrupt_at

        def receive(message):
            nonlocal waiting
            cell.take(message["msg_type"], message["content"])
            if waiting and re.search(waiting, " ".join([cell.printed, *cell.bars])):
                waiting = None
                self._manager.interrupt_kernel()

        self._client.execute_interactive(
            code, timeout=600, output_hook=receive, stop_on_error=False
        )
        assert interrupt_at or not cell.error, "\n".join(cell.error)
        cell.printed = cell.printed.strip()
        return cell


@contextmanager
def started_kernel(folder):
    pytest.importorskip("ipykernel")
    from jupyter_client import KernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    # The user's own kernels and profile stay out.
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(cwd=folder, env=os.environ | {"IPYTHONDIR": str(folder / "ipython")})
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        yield Kernel(manager, client)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
