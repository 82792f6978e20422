"""Starts a node of the study's private Ray on each other node of a Slurm job, and ends them.

Each has an `srun` of its own, because Slurm gives up a whole step if one node cannot launch it.
"""

import json
import os
import subprocess
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from pipeline.workers.launch import python_command
from solvers.processes import describe_exit, last_words

#: A node that has not joined after this many seconds is named. It may still join.
_LATE = 60.0
_LEAVING_SECONDS = 5.0
#: One task, with all the CPUs that the job has on its node, whatever else the job is running.
_SRUN = (
    *("srun", "--nodes=1", "--ntasks=1", "--whole", "--overlap", "--cpu-bind=none", "--mpi=none"),
    *("--export=ALL", "--chdir=/", "--input=all", "--job-name=shoplab-node"),
)
#: `srun` would take these of the job for its own, and ask for less or refuse.
_JOBS_SHAPE = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPU_BIND",
    "SLURM_DISTRIBUTION",
    "SLURM_EXACT",
    "SLURM_EXCLUSIVE",
    "SLURM_NTASKS_PER_",
    "SLURM_TRES_PER_TASK",
    "SRUN_",
)


class Steps:
    def __init__(
        self,
        nodes: Mapping[str, int],
        environment: Mapping[str, str],
        folder: Path,
        note: Callable[[str], None],
    ) -> None:
        """`nodes` has the CPUs of each. They start meanwhile, and wait to be invited."""
        self._folder, self._note = folder, note
        plain = {name: v for name, v in environment.items() if not name.startswith(_JOBS_SHAPE)}
        self._running = {node: self._start(node, cpus, plain) for node, cpus in nodes.items()}
        #: Those that have neither joined nor ended.
        self.awaited = set(self._running)
        self._late_at = time.monotonic() + _LATE

    def _start(self, node: str, cpus: int, environment: dict[str, str]) -> subprocess.Popen[bytes]:
        with self._log(node).open("wb") as log:
            return subprocess.Popen(
                [*_SRUN, f"--nodelist={node}", *python_command("pipeline.slurm.node", node, cpus)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
            )

    def _log(self, node: str) -> Path:
        return self._folder / f"srun-{node}.log"

    def invite(self, address: str, token: str) -> None:
        """On standard input, since any user can read a command line."""
        for step in self._running.values():
            assert step.stdin
            with suppress(OSError):  # it has ended, as `watch` will say
                os.write(step.stdin.fileno(), json.dumps([address, token]).encode() + b"\n")

    def watch(self, joined: Collection[str]) -> None:
        """Name the nodes that have ended, and those that are late."""
        self.awaited -= set(joined)
        for node, step in list(self._running.items()):
            if (status := step.poll()) is not None:
                what = "never joined" if node in self.awaited else "has left"
                said = last_words(self._log(node).read_bytes()[-600:])
                self._note(f"The node {node} {what}: its srun {describe_exit(status)}.{said}")
                self.awaited.discard(node)
                self._running = {name: v for name, v in self._running.items() if name != node}
        if self.awaited and time.monotonic() > self._late_at:
            self._late_at = float("inf")
            self._note(
                f"After {_LATE:g} s, {', '.join(sorted(self.awaited))} had still not joined."
            )

    @property
    def any_left(self) -> bool:
        return bool(self._running)

    def close(self) -> None:
        """A node ends when its input does. An `srun` that is told to stop cancels its step."""
        steps, deadline = self._running.values(), time.monotonic() + _LEAVING_SECONDS
        for step in steps:
            assert step.stdin
            step.stdin.close()
        for step in steps:
            with suppress(subprocess.TimeoutExpired):
                step.wait(deadline - time.monotonic())
            step.terminate()
        for step in steps:
            with suppress(subprocess.TimeoutExpired):
                step.wait(deadline + 1 - time.monotonic())
