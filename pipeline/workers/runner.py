"""The process in which solvers run. Its supervisor replaces it whenever a run ruins it."""

import faulthandler
import gc
import json
import math
import os
import pickle
import resource
import signal
import socket
import tempfile
import threading
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from numba.core.registry import cpu_target

from pipeline.workers import gauges
from pipeline.workers.machine import identity
from pipeline.workers.messages import Parcel, Plain
from pipeline.workers.outcomes import success
from solvers.engine.budget import Budget
from solvers.engine.compiling import Watcher, watching
from solvers.engine.run import Run
from solvers.engine.shop import NEVER
from solvers.engine.solver import Observer, Request, Solver
from solvers.external.own_module import unpack
from solvers.external.own_objective import OwnObjective
from solvers.external.source import Source
from solvers.external.tracebacks import explain
from solvers.faults import TEMPORARY, machine_fault, own_work
from solvers.objectives.objective import Objective
from solvers.problems.instance import Instance
from solvers.processes import adopt_orphans, end_children, has_children
from solvers.solve import carry_out

#: shoplab keeps a few dozen files open. If a higher limit than this is reached, a solver leaks.
_LEAKED_FILES = 200
#: A disk that cannot take so many bytes is why a run failed, whatever the solver said.
_PROBE_BYTES = 2**20


class _OtherCode(Exception):
    """This node's copy of shoplab is not the driver's."""


class _Meter(Watcher, Observer):
    """Keeps the gauges up to date."""

    def __init__(self, folder: Path) -> None:
        self.gauges = gauges.open_gauges(folder)
        self.run: Run | None = None
        self.warm = False
        threading.Thread(target=self._follow, daemon=True).start()

    def begin(self, patience: float) -> None:
        self.run = None
        self.gauges.seconds, self.gauges.patience, self.gauges.output = math.inf, patience, 0

    def opened(self, run: Run) -> None:
        if not self.warm:  # the first reading loads a kernel, which no run's clock may see
            self.warm = run.seed >= 0
        self.run = run

    def heard(self, size: int, schedules: int) -> None:
        self.gauges.output = size
        self.gauges.progress = self.gauges.budgeted = schedules

    def paused(self) -> None:
        self.gauges.compiler = gauges.LOADING

    def compiling(self) -> None:
        self.gauges.compiler = gauges.COMPILING

    def resumed(self, cpu_seconds: float) -> None:
        self.gauges.compiler = gauges.RUNNING
        gc.freeze()  # as in `main`, for what the compiler has added

    def _follow(self) -> None:
        while True:
            time.sleep(0.2)
            if (run := self.run) is not None:
                counts = (
                    (run.iterations, run.max_iterations),
                    (run.evaluations, run.max_evaluations),
                )
                limited = [count for count, limit in counts if limit < NEVER]
                self.gauges.progress = run.iterations + run.evaluations - run.best % 2**40
                self.gauges.budgeted = sum(limited) if limited else self.gauges.progress


class _Runner:
    def __init__(self, link: socket.socket, folder: Path) -> None:
        self.link, self.folder, self.pid = link, folder, os.getpid()
        self.meter = _Meter(folder)
        self.inputs: dict[str, bytes] = {}
        self.instances: dict[str, Instance] = {}
        self.solvers: dict[str, tuple[Solver, Path | None]] = {}
        self.ran_a_search = self.is_used = self.leaks = False

    def serve(self) -> None:
        with self.link.makefile("rb") as orders, watching(self.meter):
            while True:
                self.send(gauges.IDLE)
                self.work(*pickle.load(orders))

    def work(self, parcel: Parcel, tasks: list[Plain], deadline: float) -> None:
        """No task but the first begins after the deadline, so the supervisor can take them back."""
        if parcel.forget:
            self.inputs, self.instances = {}, {}
        self.inputs |= parcel.inputs
        for task in tasks:
            kind, payload = self.attempt(task)
            if os.getpid() != self.pid:  # the solver forked, and its copy came back here
                os._exit(0)
            if left_children := has_children():
                end_children()
            # A pool whose processes we end would be of no use to the next run.
            spent = (left_children and self.ran_a_search) or self.leaks or kind == gauges.SPENT
            self.is_used = True
            if kind != gauges.SPENT:
                self.send(kind, payload)
            # Threads that compute would count against the next run's clock.
            if spent or (threading.active_count() > 2 and _other_threads_compute()):
                self.send(gauges.SPENT)
                os._exit(0)
            if time.monotonic() >= deadline:
                return

    def attempt(self, task: Plain) -> tuple[int, bytes]:
        try:
            return gauges.SUCCESS, self.run(*task[1:])
        except _OtherCode as error:
            return gauges.UNUSABLE, str(error).encode()
        except BaseException as error:
            return self.judge(error)

    def judge(self, error: BaseException) -> tuple[int, bytes]:
        """An earlier run may have ruined this process, so only a new one blames the machine."""
        if fault := machine_fault(error) or self.fault_of_the_disk():
            if self.is_used:
                return gauges.SPENT, b""
            self.leaks = _leaks_files()
            if not self.leaks:
                return gauges.UNUSABLE, fault.encode(errors="replace")
        return gauges.FAILURE, explain(error).encode(errors="replace")

    def fault_of_the_disk(self) -> str | None:
        """A program that cannot write its answer fails with no error that we could tell."""
        try:
            with tempfile.TemporaryFile(dir=self.folder) as file:
                file.write(bytes(_PROBE_BYTES))
        except OSError as error:
            error.filename = str(self.folder)
            return machine_fault(error)
        return None

    def run(self, code: str, digest: str, params: str, limits: str, seed: int) -> bytes:
        meter = self.meter
        meter.begin(patience=1)
        solver, folder = self.solvers.get(code) or self.load(code)
        self.ran_a_search = solver.in_process
        if digest not in self.instances:
            self.instances[digest] = pickle.loads(self.inputs.pop(digest))
        instance = self.instances[digest]
        request = Request(instance, json.loads(params), _budget(limits), seed, None, meter)
        seconds, patience = solver.supervision(request)
        meter.begin(patience)
        meter.gauges.seconds = seconds
        if folder:
            _enter(folder)
        started_at = time.time()
        result = carry_out(solver, request)
        meter.begin(patience=math.inf)
        libraries = solver.libraries + _libraries_of(instance.criterion)
        return pickle.dumps(tuple(success(result, started_at, solver.in_process, libraries)))

    def load(self, code: str) -> tuple[Solver, Path | None]:
        expected, source = pickle.loads(self.inputs[code])
        source = Source.from_bytes(source)
        try:
            same = source.build == expected
        except ValueError:  # it has no built-in solver of that name
            same = False
        if not same:
            raise _OtherCode(
                f"its shoplab has other code for {source.name} than the driver's. Install the "
                "same version on every node, and do not edit it while a study runs"
            )
        folder = source.folder()
        _enter(folder or self.folder)
        self.solvers[code] = source.load(), folder
        return self.solvers[code]

    def send(self, kind: int, payload: bytes = b"") -> None:
        self.link.sendall(gauges.HEADER.pack(kind, len(payload)) + payload)


@lru_cache(maxsize=1024)
def _budget(text: str) -> Budget | None:
    limits = json.loads(text)
    return Budget(**limits) if limits else None


def _libraries_of(objective: Objective) -> tuple[tuple[str, str], ...]:
    """Those that a user's problem or objective imports, with their versions on this machine."""
    if isinstance(objective, OwnObjective) and isinstance(source := objective.code.given, Source):
        return tuple(unpack(source).libraries.items())
    return ()


def _enter(folder: Path) -> None:
    with own_work("enter a solver's folder", TEMPORARY):
        os.chdir(folder)


def _leaks_files() -> bool:
    """Whether the last descriptors that it may have are taken. Listing them would take one."""
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    in_use = 0
    for descriptor in range(max(0, limit - _LEAKED_FILES), limit):
        with suppress(OSError):
            os.fstat(descriptor)
            in_use += 1
    return limit > _LEAKED_FILES and in_use > _LEAKED_FILES // 2


def _other_threads_compute() -> bool:
    before = time.process_time()
    time.sleep(0.02)
    return time.process_time() - before > 0.002


def main(descriptor: str, folder: str, searches: str) -> None:
    link = socket.socket(fileno=int(descriptor))
    link.set_inheritable(False)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # Ray blocks SIGINT, and programs inherit that
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.enable(all_threads=False)
    adopt_orphans(True)
    tempfile.tempdir = folder
    identity()
    if int(searches):
        cpu_target.target_context.refresh()  # a second's work, which the first kernel would do
    gc.freeze()  # or a collection that walks all of Numba would fall on some run's clock
    with suppress(EOFError, ConnectionError):
        _Runner(link, Path(folder)).serve()
