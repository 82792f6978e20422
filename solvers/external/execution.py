"""One execution of a program, followed to its end."""

import os
import selectors
import sys
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from solvers.engine.solver import Observer
from solvers.external.tracebacks import as_written
from solvers.external.transcript import Transcript
from solvers.processes import Group, cpu_seconds, is_asleep, last_words

#: Seconds between looks at its processes.
_INTERVAL = 0.05
#: The CPU clock of a running process moves in such steps, so one reading holds for a while.
_TICK, _FRESH = 0.01, 0.003


@contextmanager
def output_channel(as_terminal: bool) -> Iterator[tuple[int, int]]:
    """Our end and the program's, which the caller closes.

    C and C++ hold back what they print to a pipe until the end, but to a terminal they print each
    line at once. Outside Linux, a terminal may lose the last lines.
    """
    ends = None
    if as_terminal and sys.platform == "linux":
        with suppress(OSError):  # a container may have none
            ends = os.openpty()
            tty.setraw(ends[1])
    ours, theirs = ends or os.pipe()
    try:
        yield ours, theirs
    finally:
        os.close(ours)


class Execution:
    def __init__(
        self, group: Group, output: int, transcript: Transcript, observer: Observer
    ) -> None:
        assert group.process.stderr
        self.group, self.process = group, group.process
        self.transcript, self.observer = transcript, observer
        #: Of all its processes, whether or not it waits for them.
        self.cpu_seconds = 0.0
        self.wall_seconds = 0.0
        self.was_ended = False
        self._waited_for = self._asleep = self._cpu_at_last_look = 0.0
        self._started = self._read_at = time.monotonic()
        self._output = output
        self._tails = {output: b"", group.process.stderr.fileno(): b""}
        self._members: list[psutil.Process] = []  # at the last reading of the clock
        self._size = 0

    @property
    def last_words(self) -> str:
        output, errors = self._tails.values()
        said = last_words(errors, "The end of its standard error") + last_words(output)
        return as_written(said)

    def follow(self, most_seconds: float) -> None:
        """It is ended after this long computing or asleep. Waiting for a CPU does not count."""
        looked_at = self._started
        pause = 1e-4
        with selectors.DefaultSelector() as streams:
            for stream in self._tails:
                streams.register(stream, selectors.EVENT_READ)
            while not self._has_exited(os.WNOHANG):
                if (passed := time.monotonic() - looked_at) >= _INTERVAL:
                    looked_at += passed
                    if self._spent(passed) >= most_seconds:
                        self.was_ended = True
                        self.group.kill()
                        self._has_exited(0)
                        break
                if streams.get_map():
                    self._read(streams, _INTERVAL)
                else:
                    time.sleep(pause := min(2 * pause, _INTERVAL))
            self.wall_seconds = time.monotonic() - self._started
            self._read_clock()
            # What is left on its way. A process that it left behind might write for ever.
            for _ in range(64):
                if not self._read(streams, 0):
                    break

    def _spent(self, passed: float) -> float:
        used = self._read_clock() - self._cpu_at_last_look
        self._cpu_at_last_look = self.cpu_seconds
        if is_asleep(self._members, used, passed):
            self._asleep += passed
        return self.cpu_seconds + self._asleep

    def _read(self, streams: selectors.BaseSelector, timeout: float) -> bool:
        ready = streams.select(timeout)
        for key, _ in ready:
            data = b""
            with suppress(OSError):  # which is how a terminal ends
                data = os.read(key.fd, 2**16)
            if not data:
                streams.unregister(key.fd)
            if key.fd == self._output:
                self.transcript.feed(data, self._clock)
            self._tails[key.fd] = (self._tails[key.fd] + data)[-2000:]
            self._size += len(data)
            self.observer.printed(data, is_error=key.fd != self._output)
        if ready:
            self.observer.heard(self._size, self.transcript.count)
        return bool(ready)

    def _has_exited(self, flags: int) -> bool:
        pid, status, usage = os.wait4(self.process.pid, flags)
        if pid:
            self.process.returncode = os.waitstatus_to_exitcode(status)
            self._waited_for = usage.ru_utime + usage.ru_stime
        return bool(pid)

    def _clock(self) -> float:
        """Within the tick that has begun, the wall clock tells."""
        if (now := time.monotonic()) - self._read_at > _FRESH:
            self._read_clock()
        return max(self.cpu_seconds, min(self.cpu_seconds + _TICK, now - self._started))

    def _read_clock(self) -> float:
        self._members, self._read_at = self.group.members(), time.monotonic()
        now = self._waited_for + cpu_seconds(self._members)
        self.cpu_seconds = max(self.cpu_seconds, now)
        return self.cpu_seconds
