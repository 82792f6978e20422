"""What this machine is and has."""

import json
import math
import os
import platform
import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

import psutil

from solvers import __version__

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_CPUS = Path("/sys/devices/system/cpu")


@cache
def cpu_model() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        pairs = (line.partition(":") for line in first.splitlines())
        facts = {key.strip(): " ".join(value.split()) for key, _, value in pairs}
        if "model name" in facts:
            return facts["model name"]
        if "CPU part" in facts:  # ARM gives numbers only
            return f"{platform.machine()} {facts.get('CPU implementer')} {facts['CPU part']}"
    return platform.machine() or "unknown"


@cache
def versions() -> dict[str, str]:
    found = {"shoplab": __version__, "python": platform.python_version()}
    for package in "numpy", "numba", "ray", "ortools":
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


class Identity(NamedTuple):
    host: str
    cpu_model: str
    versions: str  # JSON


@cache
def identity(*more: tuple[str, str]) -> Identity:
    """For an Outcome. The versions include these pairs of a name and a version."""
    return Identity(platform.node(), cpu_model(), json.dumps(versions() | dict(more)))


def usable_cpus() -> int:
    """The CPUs that affinity, any container's quota and Slurm leave to this process."""
    quotas = _cgroup_values("", "cpu.max")
    old = _cgroup_values("cpu", "cpu.cfs_quota_us"), _cgroup_values("cpu", "cpu.cfs_period_us")
    quotas += [quota + period for quota, period in zip(*old, strict=False)]
    shares = [int(quota) / int(period) for quota, period in quotas if quota.isdigit()]
    return max(1, math.floor(min([len(_affinity()), *shares, *_granted("SLURM_CPUS_ON_NODE")])))


def physical_cores() -> frozenset[str]:
    """A name for each core on which this process may run. Hardware threads share one."""
    with suppress(OSError):
        files = (_CPUS / f"cpu{cpu}/topology/thread_siblings_list" for cpu in _affinity())
        return frozenset(file.read_text().strip() for file in files)
    return frozenset(map(str, range(psutil.cpu_count(logical=False) or 0)))


def usable_memory() -> int:
    """In bytes, within the limit of any container or Slurm job."""
    limits = _cgroup_values("", "memory.max") + _cgroup_values("memory", "memory.limit_in_bytes")
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    megabytes = _granted("SLURM_MEM_PER_NODE") or [
        each * cpus
        for each in _granted("SLURM_MEM_PER_CPU")
        for cpus in _granted("SLURM_CPUS_ON_NODE")
    ]
    limited = [int(limit) for (limit,) in limits if limit.isdigit()]
    return min([total, *limited, *(each * 2**20 for each in megabytes)])


def _affinity() -> Collection[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return range(os.cpu_count() or 1)


def _granted(variable: str) -> list[int]:
    """The amount that Slurm has granted on this node, if any. For Slurm, 0 means all there is."""
    text = os.environ.get(variable, "") if "SLURMD_NODENAME" in os.environ else ""
    return [int(text)] if text.isdecimal() and int(text) else []


def _cgroup_values(controller: str, name: str) -> list[list[str]]:
    """The words of this file in our control group and in each one above it.

    Version 1 has a tree of groups for each controller. Version 2 has one, whose controller is "".
    """
    own = Path("/")
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group) if controller in controllers.split(",") else own
    values = []
    for each in own, *own.parents:
        with suppress(OSError):
            values.append(
                (_CGROUPS / controller / each.relative_to("/") / name).read_text().split()
            )
    return values
