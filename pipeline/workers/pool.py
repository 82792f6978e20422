"""The study's view of its workers: tasks in, outcomes out, each exactly once."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pipeline.store.rows import Outcome
from pipeline.workers.connect import cluster_address
from pipeline.workers.launch import python_command
from pipeline.workers.limits import Limits
from pipeline.workers.machine import usable_cpus
from pipeline.workers.messages import Grant, Report, Settings, Task
from pipeline.workers.private import ALONE, OFFLINE, make_folder, private_environment
from pipeline.workers.ray_internals import START_ATTEMPTS
from solvers.cache import cache_folder
from solvers.errors import InputError
from solvers.processes import describe_exit, last_words

if TYPE_CHECKING:
    from solvers.external.source import Source
    from solvers.problems.instance import Instance

__all__ = ["ClusterLost", "Pool", "Task"]

_JOIN_SECONDS = 90
#: For one attempt to start a private Ray, which takes 5 s on an idle machine.
_START_SECONDS = 600


class ClusterLost(RuntimeError):
    """Ray's head is gone. Runs that were collected are safe, and the others can be run again."""

    cause = ""  # in Ray's words, where it has any


class Pool:
    """One worker a CPU, on a private Ray or on the cluster at `address`."""

    def __init__(
        self,
        address: str | None,
        workers: int | None,
        note: Callable[[str], None],
        limits: Limits | None = None,
        searches: bool = False,
        grant: Grant | None = None,
    ) -> None:
        """With `searches`, each worker sets Numba up before it takes a task.

        With a `grant`, the private Ray spans those nodes of a Slurm job.
        """
        if workers is not None and workers < 1:
            raise InputError(f"workers must be at least 1, not {workers}.")
        self.size = 0
        self.cpu_models: set[str] = set()
        #: The physical cores of each host that has had more workers than that.
        self.crowded: dict[str, int] = {}
        self.activity: str | None = "waiting for workers"
        self._address, self._note = cluster_address(address), note
        self._workers = workers or (None if self._address or grant else usable_cpus())
        self._grant = grant
        self._awaited: set[str] = set()
        self._limits, self._searches = limits or Limits(), searches
        self._names: dict[str, str] = {}
        self._unsent: dict[str, Any] = {}  # by fingerprint or digest
        self._finished: list[tuple[int, Outcome]] = []
        self._unfinished = self._capacity = self._cpus = 0
        self._expected: int | None = None
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        for attempt in range(1, START_ATTEMPTS + 1):
            try:
                self._open()
                break
            except ClusterLost as error:
                if self._address:
                    raise
                if attempt == START_ATTEMPTS:
                    raise ClusterLost(
                        f"the local Ray did not start in {attempt} attempts. Is this machine "
                        f"overloaded, or short of memory? The last one ended so: {error.cause}"
                    ) from None
                self._note(f"Ray did not start. Trying again. The cause: {error.cause}")
        return self

    def _open(self) -> None:
        """One attempt. If it fails, it leaves neither a process nor a file."""
        self._error = None
        self._folder = make_folder()
        self._link, theirs = Pipe()
        self._broker: subprocess.Popen[bytes] | None = None
        try:
            with theirs:
                self._start_broker(theirs.fileno())
            self._await("ready", _JOIN_SECONDS if self._address else _START_SECONDS)
        except BaseException:
            self.__exit__()
            raise

    def _start_broker(self, descriptor: int) -> None:
        paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        shared = {"PYTHONPATH": os.pathsep.join(str(Path(p).absolute()) for p in paths if p)}
        if self._address is None:
            shared["SHOPLAB_CACHE"] = str(cache_folder())  # Ray's processes have another HOME
            ours = private_environment(self._folder, os.environ | shared)
            ours |= {} if self._grant else ALONE
        else:
            ours = os.environ | shared | OFFLINE
        if token := ours.get("RAY_AUTH_TOKEN_PATH"):
            ours["RAY_AUTH_TOKEN_PATH"] = str(Path(token).absolute())
        with (self._folder / "broker.log").open("wb") as log:
            self._broker = subprocess.Popen(
                python_command("pipeline.workers.broker", descriptor),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self._folder,
                env=ours,
                pass_fds=[descriptor],
                start_new_session=True,  # out of reach of the terminal's Ctrl-C
            )
        folder = str(self._folder)
        self._link.send(
            Settings(
                self._address, self._grant, self._workers, self._limits, folder, self._searches
            )
        )

    def __exit__(self, *exception: object) -> None:
        self._link.close()
        if self._awaited:
            self._note(f"The study ended before {', '.join(sorted(self._awaited))} had joined.")
        if self._broker:
            with suppress(subprocess.TimeoutExpired):
                self._broker.wait(10)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._broker.pid, signal.SIGKILL)
            self._broker.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def add_source(self, code: str, source: "Source") -> None:
        self._names[code] = source.name
        self._unsent[code] = source.build, source.to_bytes()

    def add_instance(self, instance: "Instance") -> None:
        self._unsent[instance.digest] = instance

    @property
    def available(self) -> int:
        """How many workers it could have. It holds no more than the study can use."""
        return min(self._workers or self._cpus, self._cpus)

    def room(self) -> int:
        """How many more tasks would keep every worker fed."""
        return max(0, (self._capacity or 2 * (self._workers or 1)) - self._unfinished)

    def submit(self, tasks: list[Task]) -> None:
        plain = [task[:-1] for task in tasks]
        models = {task.id: task.cpu_model for task in tasks if task.cpu_model is not None}
        needed = {key for task in plain for key in task[1:3]} & self._unsent.keys()
        inputs = {key: pickle.dumps(self._unsent.pop(str(key)), 4) for key in needed}
        self._unfinished += len(plain)
        self._send("submit", inputs, plain, models)

    def collect(self, timeout: float) -> list[tuple[int, Outcome]]:
        """What has finished. It waits for up to `timeout` seconds, but not once there is news."""
        if self._expected is None:
            self.expect(sys.maxsize)
        wait = 0 if self._finished else timeout
        while not self._error and self._link.poll(wait):
            self._receive()
            wait = 0
        if self._error and not self._finished:
            raise self._error
        finished, self._finished = self._finished, []
        self._unfinished -= len(finished)
        return finished

    def withdraw(self, ids: Iterable[int]) -> list[int]:
        """Drop those of these tasks that no worker holds, and say which."""
        self._send("withdraw", list(ids))
        with suppress(ClusterLost, InputError):  # collect raises it, after the last results
            dropped: list[int] = self._await("withdrawn", None)
            self._unfinished -= len(dropped)
            return dropped
        return []

    def expect(self, runs: int) -> None:
        """Say how many runs the study could use at once, so that it holds no more workers."""
        if runs != self._expected:
            self._expected = runs
            self._send("expect", runs)

    def _send(self, *message: object) -> None:
        with suppress(OSError):  # the broker is gone, as the next reading will find
            self._link.send(message)

    def _await(self, wanted: str, seconds: float | None) -> Any:
        began = time.monotonic()
        while not self._error:
            if self._link.poll(1):
                kind, content = self._receive()
                if kind == wanted:
                    return content
            elif seconds and time.monotonic() - began > seconds:
                if self._address is None:
                    raise self._lost(f"it was not ready after {seconds} s.")
                raise InputError(f"cannot join the cluster at {self._address} in {seconds} s.")
        raise self._error

    def _receive(self) -> tuple[str, Any]:
        try:
            kind, content = self._link.recv()
        except (EOFError, OSError):
            kind, content = "lost", self._post_mortem()
        if kind == "report":
            self._take(content)
        elif kind == "note":
            self._note(content)
        elif kind == "refused":
            self._error = InputError(content)
        elif kind == "lost":
            self._error = self._lost(content)
        return kind, content

    def _lost(self, cause: str) -> ClusterLost:
        where = f"the cluster at {self._address}" if self._address else "the local Ray"
        error = ClusterLost(f"lost {where}: {cause}")
        error.cause = cause
        return error

    def _take(self, report: Report) -> None:
        make, loads = Outcome._make, pickle.loads
        self._finished += [(task, make(loads(outcome))) for task, outcome in report.finished]
        self.size, self._capacity, self._cpus = report.size, report.capacity, report.cpus
        self.cpu_models |= report.cpu_models
        self.crowded, self._awaited = report.crowded, report.awaited
        self.activity = None if self.size else "waiting for workers"
        if report.compiling:
            self.activity = f"compiling {self._names[report.compiling]}"

    def _post_mortem(self) -> str:
        assert self._broker
        ended, said = describe_exit(self._broker.wait()), ""
        with suppress(OSError):
            said = last_words((self._folder / "broker.log").read_bytes()[-600:])
        return f"Ray's client {ended}, as it does when its head or its own node is gone.{said}"
