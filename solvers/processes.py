"""Starts and ends processes so that none is left behind, even if we are killed ourselves."""

import ctypes
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

#: Waits until its input closes, which our death also does. Then it clears up and ends its group.
_GUARD = 'trap "" HUP INT TERM; exec 3<&0; (read _ <&3; rm -rf -- "$1"; kill -KILL 0)'
_LISTS_CHILDREN = Path(f"/proc/self/task/{os.getpid()}/children").exists()
_PR_SET_CHILD_SUBREAPER = 36


class Group:
    """A command in a process group of its own, and a folder that lasts as long as it does.

    With `detached`, the guard is no child of ours, and so outlives a sweep of our children.
    """

    def __init__(
        self, command: list[str], folder: Path, *, detached: bool = False, **options: Any
    ) -> None:
        self._folder = folder
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD + " &" * detached, "shoplab-guard", str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            process_group=0,
        )
        try:
            if detached:
                self._guard.wait()
            self._before = set(_family_ids(os.getpid()))
            self._seen: set[psutil.Process] = set()
            options.setdefault("stdin", subprocess.DEVNULL)
            self.process = subprocess.Popen(command, process_group=self._guard.pid, **options)
        except BaseException:
            self._end_group()
            raise

    def members(self) -> list[psutil.Process]:
        """The command and its descendants, with those that it left behind, as far as we know."""
        roots = [each.pid for each in self._seen if each.is_running()]
        roots += [self.process.pid] if self.process.returncode is None else []
        new = set(_family_ids(os.getpid())).difference(self._before, roots)
        for each in _processes(new):
            with suppress(OSError, psutil.Error):
                in_group = os.getpgid(each.pid) == self._guard.pid
                adopted = each.ppid() == os.getpid() and os.getsid(each.pid) != os.getsid(0)
                roots += [each.pid] if in_group or adopted else []
        self._seen = {member for root in set(roots) for member in family(root)}
        return list(self._seen)

    def kill(self) -> None:
        """Signal the command and its descendants, those that left the group too."""
        if self.process.returncode is None:
            _kill_all(family(self.process.pid))

    def close(self) -> None:
        self.kill()
        self.process.wait()
        self._end_group()
        for stream in self.process.stdout, self.process.stderr:
            if stream:
                stream.close()

    def _end_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        assert self._guard.stdin
        self._guard.stdin.close()
        self._guard.wait()
        shutil.rmtree(self._folder, ignore_errors=True)


def family(pid: int) -> list[psutil.Process]:
    """A process and then its descendants; none if it is gone."""
    return _processes(_family_ids(pid))


def _family_ids(pid: int) -> list[int]:
    """Far cheaper than their Process objects, which matters on a run of a few milliseconds."""
    found = [pid]
    if not _LISTS_CHILDREN:
        with suppress(psutil.Error):  # it reads all the machine's processes
            found += [each.pid for each in psutil.Process(pid).children(recursive=True)]
        return found
    for member in found:
        with suppress(OSError):
            for thread in os.listdir(tasks := f"/proc/{member}/task"):
                with suppress(OSError), open(f"{tasks}/{thread}/children", "rb", 0) as children:
                    found += map(int, children.read().split())
    return found


def _processes(ids: Iterable[int]) -> list[psutil.Process]:
    found = []
    for pid in ids:
        with suppress(psutil.Error):
            found.append(psutil.Process(pid))
    return found


def _kill_all(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def adopt_orphans(adopt: bool) -> None:
    """Descendants that lose their parent become our children. Elsewhere, groups must do."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(adopt), 0, 0, 0)


def end_children() -> None:
    """Kill all this process's descendants. Where there are none, it costs one system call."""
    deadline = time.monotonic() + 5
    with suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                _kill_all(family(os.getpid())[1:])
                time.sleep(0.002)


def cpu_seconds(processes: list[psutil.Process]) -> float:
    """The CPU time of these processes and of the children that they have waited for."""
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def has_children() -> bool:
    """On Linux it costs one system call. A child that has ended but was never waited for counts."""
    if sys.platform != "linux":
        return len(family(os.getpid())) > 1
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def children_cpu_seconds() -> float:
    """The CPU time of all this process's descendants, whether or not it has waited for them."""
    waited = resource.getrusage(resource.RUSAGE_CHILDREN)  # first, so that none counts twice
    others = cpu_seconds(family(os.getpid())[1:]) if has_children() else 0.0
    return waited.ru_utime + waited.ru_stime + others


def is_asleep(processes: list[psutil.Process], used: float, passed: float) -> bool:
    """Whether they slept, having used this much CPU time while these seconds passed."""
    return used < 0.1 * passed and not wants_cpu(processes)


def wants_cpu(processes: list[psutil.Process]) -> bool:
    """Whether one of them is computing, or waiting for a CPU to do so."""
    if sys.platform != "linux":
        return False  # macOS calls every process running, so a low share of the CPU must tell
    for process in processes:
        with suppress(psutil.Error):
            if process.status() == psutil.STATUS_RUNNING:
                return True
    return False


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was ended by signal {names.get(-code, -code)}"


def last_words(output: bytes, heading: str = "Its last output") -> str:
    """The end of a process's output, to follow the cause of its failure."""
    text = output.decode(errors="replace").replace("\0", "")
    text = re.sub(r"\nExtension modules: .*", "", text)[
        -2000:
    ].strip()  # from Python's crash report
    return f"\n{heading}:\n{text}" if text else ""
