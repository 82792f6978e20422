"""Decides from outside whether a run hangs or runs away."""

import math
import sys
import time
from contextlib import suppress

import psutil

from pipeline.workers.gauges import RUNNING, Gauges
from pipeline.workers.limits import Limits
from pipeline.workers.machine import usable_cpus, usable_memory
from solvers.processes import cpu_seconds, family, is_asleep

#: Seconds between looks.
INTERVAL = 0.2
_MOST_COMPILING = 3600
#: A search may work for this many stalls on what its budget does not count.
_UNBUDGETED_STALLS = 10
_MB = 2**20


def is_due(since_look: float, since_begin: float) -> bool:
    """A look is dear, and runs that keep ending do not hang. They may still pile up memory."""
    return since_look >= (INTERVAL if since_begin >= INTERVAL else 5 * INTERVAL)


class Watchdog:
    """Counts the time that a run spends computing or asleep, but not waiting for a CPU."""

    def __init__(self, pid: int, gauges: Gauges, limits: Limits) -> None:
        self.pid, self.gauges, self.limits = pid, gauges, limits
        share = usable_memory() / 2 / usable_cpus() / _MB
        self.memory_mb = limits.memory_mb or max(2048, share)
        self.begin()

    def begin(self) -> None:
        """A new run starts."""
        self.output = 0
        self.cpu: float | None = None
        self.looked_at = self.spent = self.compiling = 0.0
        self.asleep = self.since_progress = self.since_budgeted = 0.0
        self.progress = self.budgeted = math.nan

    def verdict(self) -> str | None:
        """Why the run must be ended, if it must."""
        if self.output + self.gauges.output > self.limits.output_mb * _MB:
            return f"Runaway output: more than {self.limits.output_mb:g} MB (limits.output_mb)."
        processes = family(self.pid)
        if _memory(processes, self.memory_mb * _MB) > self.memory_mb * _MB:
            return f"Runaway memory: more than {self.memory_mb:.0f} MB (limits.memory_mb)."
        now, cpu = time.monotonic(), cpu_seconds(processes)
        if self.cpu is not None:
            # A long gap between looks means that we were held up too, as by a suspended machine.
            passed, used = min(now - self.looked_at, 5 * INTERVAL), max(0.0, cpu - self.cpu)
            asleep = is_asleep(processes, used, passed)
            self._count(passed if asleep else used, asleep)
        self.looked_at, self.cpu = now, cpu
        return self._hang()

    def _count(self, seconds: float, asleep: bool) -> None:
        if self.gauges.compiler != RUNNING:
            # Asleep, it waits for another worker's compiler, which has a watchdog of its own.
            self.compiling += 0.0 if asleep else seconds
            return
        self.spent += seconds
        self.asleep = self.asleep + seconds if asleep else max(0.0, self.asleep - seconds)
        self.since_progress += seconds
        self.since_budgeted += seconds
        if self.progress != self.gauges.progress:
            self.progress, self.since_progress, self.asleep = self.gauges.progress, 0.0, 0.0
        if self.budgeted != self.gauges.budgeted:
            self.budgeted, self.since_budgeted = self.gauges.budgeted, 0.0

    def _hang(self) -> str | None:
        seconds, stall = self.gauges.seconds, self.limits.stall_seconds
        silence = stall * self.gauges.patience
        if self.compiling > _MOST_COMPILING:
            return f"Hang: still compiling after {_MOST_COMPILING} s."
        if seconds < math.inf:
            if self.spent > 2 * seconds + self.limits.grace_seconds:
                return (
                    f"Hang: still running at twice its {seconds:g} s plus "
                    f"{self.limits.grace_seconds:g} s (limits.grace_seconds)."
                )
        elif silence:
            if self.asleep > stall:
                return f"Hang: asleep for {stall:g} s without progress (limits.stall_seconds)."
            if self.since_progress > silence:
                return f"Hang: no progress for {silence:g} s (limits.stall_seconds)."
            if self.since_budgeted > silence * _UNBUDGETED_STALLS:
                return (
                    f"Hang: nothing that its budget counts for {silence * _UNBUDGETED_STALLS:g} s. "
                    "Does it call run.next_iteration()? (limits.stall_seconds)"
                )
        return None


def _memory(processes: list[psutil.Process], limit: float) -> int:
    resident = private = 0
    for process in processes:
        with suppress(psutil.Error):
            resident += process.memory_info().rss
    if resident <= limit or len(processes) == 1 or sys.platform != "linux":
        return resident  # macOS shows the details of another process only to root
    for process in processes:  # forked processes share pages, which only this slower way sees
        with suppress(psutil.Error):
            private += process.memory_full_info().pss
    return private
