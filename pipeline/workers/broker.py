"""The process that is Ray's driver, on behalf of a Pool.

Ray changes its driver's environment, signal handlers and process group, and ends it when the head
is lost. Here none of that touches the study's process, and workers are fed while that one is busy.
"""

import os
import queue
import shutil
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

from pipeline.slurm.steps import Steps
from pipeline.workers import ray_internals
from pipeline.workers.connect import join, start_head
from pipeline.workers.messages import Plain, Report, Settings
from pipeline.workers.private import on_this_node, token_in
from solvers.errors import InputError
from solvers.processes import adopt_orphans, end_children

#: With no news, it looks for work to move between workers after this many seconds.
_TICK = 0.2
#: Seconds without an answer from the head after which the cluster counts as lost.
_HEAD_SILENCE = 30.0


class _Broker:
    def __init__(self, link: Connection, settings: Settings) -> None:
        self.link, self.settings = link, settings
        self.events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.outbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.head_silent = 0.0
        self.reported: Report | None = None
        self.connected = False
        self.steps: Steps | None = None
        self.joined: set[str] = set()  # the names of the nodes that Ray has had

    def serve(self) -> None:
        for job in self._listen, self._speak:
            threading.Thread(target=job, daemon=True).start()
        try:
            self._connect()
            self.connected = True
            self._work()
        except InputError as error:
            self.outbox.put(("refused", str(error)))
        except Exception as error:
            traceback.print_exc()
            self.outbox.put(("lost", str(error) or repr(error)))
        threading.Event().wait()  # for the pool to hang up

    def _connect(self) -> None:
        settings, folder = self.settings, Path(self.settings.folder)
        if settings.address is not None:
            join(settings.address)
            return
        if settings.grant:
            users = on_this_node(settings).environment or {}
            self.steps = Steps(settings.grant.others, users, folder, self._note)
        address = start_head(settings)
        if self.steps:
            self.steps.invite(address, token_in(folder))

    def _note(self, text: str) -> None:
        self.outbox.put(("note", text))

    def _work(self) -> NoReturn:
        from pipeline.workers.actors import Actors

        self.actors = Actors(self.settings, self.events.put, self._note)
        threading.Thread(target=self._survey, daemon=True).start()
        self.outbox.put(("ready", None))
        ticked = time.monotonic()
        while True:
            with suppress(queue.Empty):
                self.events.get(timeout=_TICK)()
                for _ in range(self.events.qsize()):
                    self.events.get()()
            self.actors.assign()
            if (passed := time.monotonic() - ticked) > 1:
                ticked += passed
                self._tick(min(passed, 2))  # if we were held up ourselves, so were the others
            self._report()

    def _tick(self, seconds: float) -> None:
        self.head_silent += seconds
        if self.settings.address is None:
            ray_internals.require_running()
        elif self.head_silent > _HEAD_SILENCE:
            raise ConnectionError(f"the head has not answered for {_HEAD_SILENCE:g} s")
        if self.steps and self.settings.grant:
            self.steps.watch(self.joined)
            if not (self.steps.any_left or self.settings.grant.own_cpus):
                raise ConnectionError("none of the job's nodes is left.")
        self.actors.tick(seconds)

    def _report(self) -> None:
        actors = self.actors
        compiling = next((member.compiling for member in actors.working if member.compiling), None)
        state = Report(
            finished=[],
            size=len(actors.working),
            capacity=actors.allocator.capacity,
            cpu_models={*actors.cpu_models},
            compiling=compiling,
            cpus=sum(actors.nodes.values()),
            crowded={**actors.crowded},
            awaited=self.steps.awaited - self.joined if self.steps else set(),
        )
        if actors.finished or state != self.reported:
            self.outbox.put(("report", state._replace(finished=actors.finished)))
            self.reported, actors.finished = state, []

    def submit(self, inputs: dict[str, bytes], tasks: list[Plain], models: dict[int, str]) -> None:
        self.actors.inputs |= inputs
        self.actors.allocator.add(tasks, models)

    def withdraw(self, ids: list[int]) -> None:
        self.outbox.put(("withdrawn", self.actors.allocator.withdraw(ids)))

    def expect(self, runs: int) -> None:
        self.actors.expected = max(1, runs)
        self.actors.resize()

    def _survey(self) -> None:
        import ray

        while True:
            with suppress(Exception):  # silence is judged by the main thread
                nodes = ray.nodes()
                self.joined = {node["NodeName"] for node in nodes}
                alive = [node for node in nodes if node["Alive"]]
                cpus = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in alive}
                self.actors.nodes, self.head_silent = cpus, 0.0
            time.sleep(0.5 if self.steps and self.steps.awaited else 2)

    def _speak(self) -> None:
        with suppress(OSError):
            while True:
                self.link.send(self.outbox.get())

    def _listen(self) -> None:
        driver = os.getppid()
        with suppress(EOFError, OSError):
            while os.getppid() == driver:
                if self.link.poll(1):
                    name, *arguments = self.link.recv()
                    self.events.put(partial(getattr(self, name), *arguments))
        self._end()

    def _end(self) -> None:
        """The pool has closed, or its process was killed. A private Ray holds nothing of value."""
        if self.settings.address and self.connected:
            import ray

            self.events.put(signal.pause)  # no more calls to Ray
            leaving = threading.Thread(target=ray.shutdown, daemon=True)
            leaving.start()
            leaving.join(3)
        if self.steps:
            self.events.put(signal.pause)  # or it would mourn the nodes
            self.steps.close()
        end_children()
        shutil.rmtree(self.settings.folder, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)


def main(descriptor: str) -> None:
    os.set_inheritable(int(descriptor), False)
    adopt_orphans(True)
    link = Connection(int(descriptor))
    _Broker(link, link.recv()).serve()
