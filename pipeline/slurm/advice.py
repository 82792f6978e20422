"""Says what to ask Slurm for, to run what is left of a study."""

import math
import shlex

from pipeline.study.estimate import Estimate

#: Without --workers, as many CPUs as would take about this many seconds.
_AIM = 3600
#: One driver feeds this many, unless the runs are very short.
_MOST_CPUS = 256
#: For the start, compiling, slower nodes and the report.
_EXTRA_SHARE, _EXTRA_SECONDS = 0.25, 600
#: Most centres allow a day. A longer study is cut into jobs of this length.
_LONGEST_MINUTES = 24 * 60
_UNKNOWN_CPUS, _UNKNOWN_MINUTES, _UNKNOWN_REQUEUES = 8, 240, 5


def sbatch_line(estimates: list[Estimate], workers: int | None, command: list[str]) -> str:
    """For a study that has runs left."""
    parts = [part for part in estimates if part.missing]
    widest = sum(part.at_once for part in parts)
    if any(part.cpu_seconds is None for part in parts):
        cpus = min(workers or _UNKNOWN_CPUS, widest)
        minutes, requeues = _UNKNOWN_MINUTES, _UNKNOWN_REQUEUES
    else:
        seconds = sum(part.cpu_seconds or 0 for part in parts)
        cpus = min(workers or min(math.ceil(seconds / _AIM) or 1, _MOST_CPUS), widest)
        one_run = max((part.cpu_seconds or 0) / part.missing for part in parts)
        working = _seconds_on(cpus, parts) + one_run
        needed = math.ceil((working * (1 + _EXTRA_SHARE) + _EXTRA_SECONDS) / 60)
        minutes = min(needed, max(_LONGEST_MINUTES, math.ceil(4 * one_run / 60)))
        # Each job loses the runs that it has not finished. One job more than that is allowed for.
        requeues = math.ceil(needed / (minutes - one_run / 60)) if needed > minutes else 1
    return (
        f"sbatch --ntasks {cpus} --mem-per-cpu 2G --time {minutes // 60}:{minutes % 60:02}:00 "
        "--no-kill --requeue --open-mode append "
        f"--wrap {shlex.quote(shlex.join(['exec', *command, '--requeue', str(requeues)]))}"
    )


def _seconds_on(cpus: int, parts: list[Estimate]) -> float:
    """Phase after phase, each on as many of the CPUs as it can use."""
    total = 0.0
    for phase in {part.phase for part in parts}:
        alike = [part for part in parts if part.phase == phase]
        usable = min(cpus, sum(part.at_once for part in alike))
        total += sum(part.cpu_seconds or 0 for part in alike) / usable
    return total
