"""Runs any program as a solver: an instance file in, lines of JSON out."""

import hashlib
import json
import os
import selectors
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.errors import InvalidSchedule
from solvers.external.bundle import ABOVE, Bundle
from solvers.external.command import (
    check_placeholders,
    file_digest,
    fill,
    placeholder_values,
    split_option,
)
from solvers.external.processes import Group, cpu_seconds, describe_exit, family, last_words
from solvers.external.tracebacks import ProgramFailed, as_written
from solvers.external.transcript import Transcript, read_schedule
from solvers.problems.fields import shop_to_fields
from solvers.problems.instance import Instance
from solvers.result import Result
from solvers.verify import verify

#: A program is ended at twice its time plus this many seconds.
GRACE_SECONDS = 10.0

#: Told the bytes of output so far, and how often a schedule has come.
Listener = Callable[[int, int], None]


@dataclass(frozen=True, eq=False)
class Program:
    words: tuple[str, ...]
    base: Path
    bundle: Bundle
    copies: Mapping[str, str]

    def __call__(self, shop: object, run: object, params: object) -> None:
        """Shows a Solver that any parameter is welcome. `run_solver` calls `run` in its place."""
        raise TypeError("a program needs a whole instance: use run_solver")

    def run(
        self,
        instance: Instance,
        name: str,
        params: Mapping[str, Value],
        budget: Budget,
        seed: int,
        heard: Listener | None = None,
    ) -> Result:
        check_placeholders(self.words, params, budget)
        deadline = 2 * budget.seconds_for(instance.operations) + GRACE_SECONDS
        with tempfile.TemporaryDirectory(prefix="shoplab-", ignore_cleanup_errors=True) as scratch:
            file = Path(scratch, "instance.json")
            file.write_text(_instance_text(instance))
            values = placeholder_values(file, seed, params, budget, instance.operations)
            command = [fill(self._here(word), values) for word in self.words]
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            folder = self._working_folder(Path(scratch, "work"))
            try:
                group = Group(command, Path(scratch), detached=False, cwd=folder, **options)
            except OSError as error:
                raise ProgramFailed(f"{command[0]} cannot be started: {error.strerror}") from None
            with closing(group):
                attempt = _Attempt(group, instance.operations, heard)
                attempt.follow(deadline)
        return attempt.result(instance, name, params, seed)

    def _working_folder(self, folder: Path) -> Path:
        """A new folder with links to the shipped files, so that no two runs share scratch files."""
        for level in reversed([self.base, *self.base.parents][: self.bundle.depth + 1]):
            folder = folder / ABOVE
            folder.mkdir(parents=True)
            for entry in level.iterdir():
                if entry.name != ABOVE or level == self.base:
                    (folder / entry.name).symlink_to(entry)
        return folder

    def _here(self, word: str) -> str:
        """An absolute path stays as it is on a machine that has the very same file there."""
        option, path = split_option(word)
        if path not in self.copies:
            return word
        with suppress(OSError):
            status = Path(path).stat()
            if (
                _digest(path, status.st_ctime_ns, status.st_size)
                == self._digests[self.copies[path]]
            ):
                return word
        return f"{option}./{self.copies[path]}"

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {file.path: hashlib.sha256(file.content).hexdigest() for file in self.bundle.files}


@lru_cache(maxsize=256)
def _digest(path: str, changed: int, size: int) -> str:
    return file_digest(Path(path))


@lru_cache(maxsize=16)
def _instance_text(instance: Instance) -> str:
    """Without the best-known makespan, at which no solver may stop."""
    return json.dumps({"name": instance.name, **shop_to_fields(instance.shop)})


class _Attempt:
    """One execution, followed to its end."""

    def __init__(self, group: Group, operations: int, heard: Listener | None) -> None:
        self.group, self.process, self.heard = group, group.process, heard
        self.transcript = Transcript(operations, self._cpu_seconds)
        self.cpu_seconds = 0.0
        self.ended_after: float | None = None
        self.tails = {self.process.stdout: b"", self.process.stderr: b""}
        self.size = 0

    def follow(self, seconds: float) -> None:
        deadline, pause = time.monotonic() + seconds, 1e-4
        with selectors.DefaultSelector() as streams:
            for stream in self.tails:
                assert stream
                streams.register(stream, selectors.EVENT_READ)
            while not self._has_exited(os.WNOHANG):
                if time.monotonic() >= deadline:
                    self._cpu_seconds()
                    self.ended_after = seconds
                    self.group.kill()
                    self._has_exited(0)
                    break
                if streams.get_map():
                    self._read(streams, 0.05)
                else:
                    time.sleep(pause := min(2 * pause, 0.05))
            # What is left in the pipes. A process that it left behind might write for ever.
            for _ in range(32):
                if not self._read(streams, 0):
                    break
        self.transcript.feed(b"\n")

    def _read(self, streams: selectors.BaseSelector, timeout: float) -> bool:
        ready = streams.select(timeout)
        for key, _ in ready:
            if not (data := os.read(key.fd, 2**16)):
                streams.unregister(key.fileobj)
            stream = self.process.stderr
            if self.process.stdout is key.fileobj:
                stream = self.process.stdout
                self.transcript.feed(data)
            self.tails[stream] = (self.tails[stream] + data)[-2000:]
            self.size += len(data)
        if ready and self.heard:
            self.heard(self.size, self.transcript.count)
        return bool(ready)

    def _has_exited(self, flags: int) -> bool:
        pid, status, usage = os.wait4(self.process.pid, flags)
        if pid:
            self.process.returncode = os.waitstatus_to_exitcode(status)
            self.cpu_seconds = max(self.cpu_seconds, usage.ru_utime + usage.ru_stime)
        return bool(pid)

    def _cpu_seconds(self) -> float:
        if self.process.returncode is None:
            self.cpu_seconds = max(self.cpu_seconds, cpu_seconds(family(self.process.pid)))
        return self.cpu_seconds

    def result(
        self, instance: Instance, name: str, params: Mapping[str, Value], seed: int
    ) -> Result:
        kept = self.transcript.kept
        said = as_written(
            last_words(self.tails[self.process.stderr] or self.tails[self.process.stdout])
        )
        if self.ended_after is None and self.process.returncode:
            raise ProgramFailed(f"The program {describe_exit(self.process.returncode)}.{said}")
        if not kept and self.ended_after is not None:
            raise ProgramFailed(
                f"Hang: the program had printed no schedule after {self.ended_after:g} s, "
                f"twice its time plus {GRACE_SECONDS:g} s, and was ended.{said}"
            )
        if not kept:
            raise ProgramFailed(
                f"The program printed no line of JSON with `sequence` or `operations`.{said}"
            )
        makespan, schedule = verify(instance, read_schedule(kept[-1][1]) or {})
        curve: list[tuple[float, int, int]] = []
        for seconds, line in kept[:-1]:
            with suppress(InvalidSchedule):
                value = verify(instance, read_schedule(line) or {})[0]
                if value >= makespan and (not curve or value < curve[-1][2]):
                    curve.append((seconds, 0, value))
        if not curve or makespan < curve[-1][2]:
            curve.append((kept[-1][0], 0, makespan))
        bound = instance.lower_bound
        return Result(
            instance, name, params, seed, makespan, bound, self.cpu_seconds, 0, 0, curve, schedule
        )
