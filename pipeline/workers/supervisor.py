"""One worker: a queue of tasks, and a runner process that is fed, watched and replaced."""

import os
import pickle
import select
import signal
import threading
import time
import traceback
from collections import deque
from dataclasses import dataclass

from pipeline.workers import gauges, watchdog
from pipeline.workers.child import Child
from pipeline.workers.messages import Finished, Plain, Reply, Request, Settings
from pipeline.workers.outcomes import failure
from solvers.external.tracebacks import as_written
from solvers.faults import machine_fault
from solvers.processes import describe_exit, last_words

#: A call is answered within this many seconds, so silence means a lost worker.
HEARTBEAT = 4.0
#: The runner is handed short tasks several at once, and begins none after this many seconds.
_SLICE = 0.25
#: A kill from outside is probably not the run's fault, so it earns this many more attempts.
_KILLS_FORGIVEN = 2
_MOST_FAILED_STARTS = 3
_READY_SECONDS = 120


@dataclass(slots=True)
class _Job:
    task: Plain
    source: bytes
    instance: bytes
    attempts: int = 0


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._changed = threading.Condition()
        self._bell, self._clapper = os.pipe()
        self._inputs: dict[str, bytes] = {}
        self._waiting: deque[_Job] = deque()
        self._handed: deque[_Job] = deque()  # to the runner; the first is running
        self._finished: list[Finished] = []
        self._turn = self._failed_starts = self._done_in_slice = 0
        self._seconds = self._first_finished = self._began = self._deadline = 0.0
        self._compiling: str | None = None
        self._unusable: str | None = None
        self._ready = threading.Event()
        threading.Thread(target=self._supervise, daemon=True).start()

    def await_runner(self) -> None:
        """A task given to a worker that is still starting would hold up a whole tuning."""
        self._ready.wait(_READY_SECONDS)

    def exchange(self, request: Request) -> Reply:
        """Take tasks, and wait until there is something to tell or the next call comes."""
        with self._changed:
            self._changed.wait_for(lambda: self._turn == request.turn)
            self._turn += 1
            self._changed.notify_all()
            self._accept(request)
            given_back = []
            while request.keep is not None and self._waiting and self._held > request.keep:
                if self._waiting[-1].attempts:  # another worker would count them afresh
                    break
                given_back.append(self._waiting.pop().task[0])
            compiling, heartbeat = self._compiling, time.monotonic() + HEARTBEAT
            while not (given_back or self._is_urgent() or self._turn > request.turn + 1):
                due = self._first_finished + request.linger if self._finished else heartbeat
                if compiling != self._compiling or due <= time.monotonic():
                    break
                self._changed.wait(due - time.monotonic())
            finished, seconds, self._finished, self._seconds = self._finished, self._seconds, [], 0
            return Reply(finished, seconds, given_back[::-1], self._compiling, self._unusable)

    @property
    def _held(self) -> int:
        return len(self._waiting) + len(self._handed)

    def _is_urgent(self) -> bool:
        """With half its tasks done, a worker needs more."""
        return len(self._finished) >= self._held or self._unusable is not None

    def _accept(self, request: Request) -> None:
        forget, new = request.parcel
        self._inputs = inputs = new if forget else self._inputs | new if new else self._inputs
        self._waiting += [_Job(task, inputs[task[1]], inputs[task[2]]) for task in request.tasks]
        if request.tasks and not self._handed:
            os.write(self._clapper, b"!")

    def _supervise(self) -> None:
        try:
            while self._unusable is None:
                self._tend(Child(self._settings))
        except Exception as error:
            traceback.print_exc()
            self._unusable = (
                machine_fault(error) or f"it cannot start or watch a process ({error!r})"
            )
        self._ready.set()
        with self._changed:
            self._changed.notify_all()

    def _tend(self, child: Child) -> None:
        """Feed and watch one runner, until it must be replaced."""
        looked_at, verdict, spent = 0.0, None, False
        while not (verdict or spent or child.hung_up or self._unusable):
            self._feed(child)
            self._wait(child)
            now = time.monotonic()
            look = watchdog.is_due(now - looked_at, now - self._began)
            exited = look and child.group.process.poll() is not None
            with self._changed:
                spent = self._hear(child)
                child.hung_up |= exited
                # What it had not begun when we read the clock, it now never will.
                while now > self._deadline and len(self._handed) > 1:
                    self._waiting.appendleft(self._handed.pop())
            if look:
                looked_at = now
                verdict = child.watchdog.verdict() if self._handed else None
                self._show_compiling(child)
        code = child.close()
        with self._changed:
            self._mourn(child, None if spent else verdict, code, blame=not spent)

    def _wait(self, child: Child) -> None:
        poll = select.poll()
        for descriptor in self._bell, child.link.fileno(), *[child.output][child.silent :]:
            poll.register(descriptor, select.POLLIN)
        for descriptor, _ in poll.poll(1000 * watchdog.INTERVAL):
            if descriptor == self._bell:
                os.read(self._bell, 4096)
            elif descriptor == child.output:
                child.read_output()

    def _feed(self, child: Child) -> None:
        if not (child.idle and self._waiting):
            return
        with self._changed:
            count = min(len(self._waiting), 2 * self._done_in_slice or 1)
            jobs = [self._waiting.popleft() for _ in range(count)]
            self._handed += jobs
            self._begin(child)
            self._deadline, self._done_in_slice = self._began + _SLICE, 0
        inputs = {job.task[1]: job.source for job in jobs}
        inputs |= {job.task[2]: job.instance for job in jobs}
        if jobs:
            child.send([job.task for job in jobs], inputs, self._deadline)

    def _begin(self, child: Child) -> None:
        self._began, child.tail = time.monotonic(), b""
        child.watchdog.begin()

    def _hear(self, child: Child) -> bool:
        """Act on the runner's frames. True if it asks to be replaced."""
        for kind, payload in child.frames():
            if kind == gauges.SUCCESS:
                self._finish(payload)
                self._done_in_slice += 1
            elif kind == gauges.FAILURE:
                self._fail(payload.decode(), self._settings.limits.retries)
            elif kind == gauges.IDLE:
                child.started = child.idle = True
                self._ready.set()
                self._take_back()
            else:
                self._unusable = payload.decode() or None
                return True
            self._begin(child)
        return False

    def _finish(self, outcome: bytes) -> None:
        now = time.monotonic()
        self._finished.append((self._handed.popleft().task[0], outcome))
        self._seconds += now - self._began
        if len(self._finished) == 1:
            self._first_finished = now
        if len(self._finished) == 1 or self._is_urgent():
            self._changed.notify_all()

    def _fail(self, cause: str, retries: int) -> None:
        job = self._handed[0]
        job.attempts += 1
        if job.attempts <= retries:
            self._waiting.appendleft(self._handed.popleft())
            self._seconds += time.monotonic() - self._began
        else:
            started_at = time.time() - (time.monotonic() - self._began)
            self._finish(pickle.dumps(tuple(failure(cause, started_at))))

    def _take_back(self) -> None:
        self._waiting.extendleft(reversed(self._handed))
        self._handed.clear()

    def _mourn(self, child: Child, verdict: str | None, code: int, blame: bool) -> None:
        said = as_written(last_words(child.tail))
        self._failed_starts = 0 if child.started else self._failed_starts + 1
        if self._failed_starts >= _MOST_FAILED_STARTS:
            self._unusable = f"its solver process {describe_exit(code)} at start-up.{said}"
        elif self._handed and blame:
            killed = verdict is None and -code in (signal.SIGKILL, signal.SIGTERM)
            cause = verdict or f"Crash: the solver's process {describe_exit(code)}."
            self._fail(cause + said, self._settings.limits.retries + killed * _KILLS_FORGIVEN)
        self._take_back()
        self._compiling, self._done_in_slice = None, 0

    def _show_compiling(self, child: Child) -> None:
        with self._changed:
            busy = self._handed and child.gauges.compiler == gauges.COMPILING
            compiling = self._handed[0].task[1] if busy else None
            if compiling != self._compiling:
                self._compiling = compiling
                self._changed.notify_all()
