"""A supervisor's hold on one runner process."""

import os
import pickle
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pipeline.workers.gauges import HEADER, open_gauges
from pipeline.workers.launch import python_command
from pipeline.workers.messages import Plain, Settings, Shipper
from pipeline.workers.watchdog import Watchdog
from solvers.faults import TEMPORARY, own_work
from solvers.processes import Group, adopt_orphans, end_children

#: A worker has one CPU. Hashing is fixed so that the order of a set repeats from run to run.
_DEFAULTS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
}
_SEND_TIMEOUT = 120


class Child:
    def __init__(self, settings: Settings) -> None:
        inside = None if settings.address else settings.folder
        with own_work("make a worker's folder", TEMPORARY):
            folder = Path(tempfile.mkdtemp(prefix="shoplab-worker-", dir=inside))
            self.gauges = open_gauges(folder)
        self.link, theirs = socket.socketpair()
        adopt_orphans(False)  # or the group's guard would be ours, and Ray would end it with us
        with theirs:
            self.group = Group(
                python_command(
                    "pipeline.workers.runner", theirs.fileno(), folder, int(settings.searches)
                ),
                folder,
                detached=True,
                cwd=folder,
                env=_DEFAULTS | (settings.environment or dict(os.environ)),
                pass_fds=[theirs.fileno()],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        adopt_orphans(True)
        assert self.group.process.stdout
        self.output = self.group.process.stdout.fileno()
        os.set_blocking(self.output, False)
        self.link.setblocking(False)
        self.watchdog = Watchdog(self.group.process.pid, self.gauges, settings.limits)
        self.tail = b""
        self.started = self.idle = self.hung_up = self.silent = False
        self._shipper = Shipper()
        self._received = bytearray()

    def send(self, tasks: list[Plain], inputs: Mapping[str, bytes], deadline: float) -> None:
        self.idle = False
        self.link.settimeout(_SEND_TIMEOUT)
        try:
            self.link.sendall(pickle.dumps((self._shipper.parcel(tasks, inputs), tasks, deadline)))
        except OSError:
            self.hung_up = True
        self.link.setblocking(False)

    def frames(self) -> Iterator[tuple[int, bytes]]:
        """All that it has sent up to now."""
        received = self._received
        try:
            while data := self.link.recv(2**16):
                received += data
            self.hung_up = True
        except BlockingIOError:
            pass
        except OSError:
            self.hung_up = True
        while len(received) >= HEADER.size:
            kind, length = HEADER.unpack_from(received)
            if len(received) < (end := HEADER.size + length):
                break
            payload = bytes(received[HEADER.size : end])
            del received[:end]
            yield kind, payload

    def read_output(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self.output, 2**20)
            self.silent = not data
            self.watchdog.output += len(data)
            self.tail = (self.tail + data)[-8000:]

    def close(self) -> int:
        """End it and all that it started, and give its exit code."""
        if self.hung_up:
            with suppress(subprocess.TimeoutExpired):
                self.group.process.wait(2)
        self.read_output()
        self.group.close()
        end_children()
        self.link.close()
        return self.group.process.returncode
