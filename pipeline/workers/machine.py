"""What this machine is and has."""

import json
import math
import os
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from solvers import __version__

_CGROUPS = Path("/sys/fs/cgroup")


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
    """The CPUs that affinity and any container's quota leave to this process."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = _cgroup_values("cpu.max")
    old = _cgroup_values("cpu/cpu.cfs_quota_us"), _cgroup_values("cpu/cpu.cfs_period_us")
    quotas += [quota + period for quota, period in zip(*old, strict=False)]
    shares = [int(quota) / int(period) for quota, period in quotas if quota.isdigit()]
    return max(1, math.floor(min([count or 1, *shares])))


def usable_memory() -> int:
    """In bytes, within any container's limit."""
    limits = _cgroup_values("memory.max") + _cgroup_values("memory/memory.limit_in_bytes")
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([total, *(int(limit) for (limit,) in limits if limit.isdigit())])


def _cgroup_values(name: str) -> list[list[str]]:
    """The words of this file in our control group and in each one above it."""
    own = Path("/")
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            own = Path(line.removeprefix("0::")) if line.startswith("0::") else own
    values = []
    for group in own, *own.parents:
        with suppress(OSError):
            values.append((_CGROUPS / group.relative_to("/") / name).read_text().split())
    return values
