"""One execution of a program, followed to its end."""

import os
import selectors
import time

import psutil

from solvers.external.tracebacks import as_written
from solvers.external.transcript import Listener, Transcript
from solvers.processes import Group, cpu_seconds, is_asleep, last_words

#: Seconds between looks at its processes.
_INTERVAL = 0.05


class Execution:
    def __init__(
        self, group: Group, operations: int, deadline: float, heard: Listener | None
    ) -> None:
        self.group, self.process, self.heard = group, group.process, heard
        self.transcript = Transcript(operations, self._read_clock, deadline)
        #: Of all its processes, whether or not it waits for them.
        self.cpu_seconds = 0.0
        self.wall_seconds = 0.0
        self.was_ended = False
        self._waited_for = self._asleep = self._cpu_at_last_look = 0.0
        self._tails = {self.process.stdout: b"", self.process.stderr: b""}
        self._members: list[psutil.Process] = []  # at the last reading of the clock
        self._size = 0

    @property
    def last_words(self) -> str:
        tail = self._tails[self.process.stderr] or self._tails[self.process.stdout]
        return as_written(last_words(tail))

    def follow(self, most_seconds: float) -> None:
        """It is ended after this long computing or asleep. Waiting for a CPU does not count."""
        started = looked_at = time.monotonic()
        pause = 1e-4
        with selectors.DefaultSelector() as streams:
            for stream in self._tails:
                assert stream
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
            self.wall_seconds = time.monotonic() - started
            self._read_clock()
            # What is left in the pipes. A process that it left behind might write for ever.
            for _ in range(32):
                if not self._read(streams, 0):
                    break
        self.transcript.feed(b"\n")

    def _spent(self, passed: float) -> float:
        used = self._read_clock() - self._cpu_at_last_look
        self._cpu_at_last_look = self.cpu_seconds
        if is_asleep(self._members, used, passed):
            self._asleep += passed
        return self.cpu_seconds + self._asleep

    def _read(self, streams: selectors.BaseSelector, timeout: float) -> bool:
        ready = streams.select(timeout)
        for key, _ in ready:
            if not (data := os.read(key.fd, 2**16)):
                streams.unregister(key.fileobj)
            stream = self.process.stderr
            if self.process.stdout is key.fileobj:
                stream = self.process.stdout
                self.transcript.feed(data)
            self._tails[stream] = (self._tails[stream] + data)[-2000:]
            self._size += len(data)
        if ready and self.heard:
            self.heard(self._size, self.transcript.count)
        return bool(ready)

    def _has_exited(self, flags: int) -> bool:
        pid, status, usage = os.wait4(self.process.pid, flags)
        if pid:
            self.process.returncode = os.waitstatus_to_exitcode(status)
            self._waited_for = usage.ru_utime + usage.ru_stime
        return bool(pid)

    def _read_clock(self) -> float:
        self._members = self.group.members()
        now = self._waited_for + cpu_seconds(self._members)
        self.cpu_seconds = max(self.cpu_seconds, now)
        return self.cpu_seconds
