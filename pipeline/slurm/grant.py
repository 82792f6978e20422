"""Finds the nodes that Slurm has granted to this job, and the address at which they reach us."""

import ipaddress
import os
import re
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress

from pipeline.report.wording import counted
from pipeline.slurm.commands import SlurmError, ask, job_id
from pipeline.workers.machine import usable_cpus
from pipeline.workers.messages import Grant

#: Slurm's number for the shell that `salloc` opens on a node.
_INTERACTIVE_STEP = str(0xFFFFFFFA)


def find_grant(note: Callable[[str], None]) -> Grant | None:
    """None if the study has this machine alone. It is never so in silence if the job has more."""
    nodes, here = os.environ.get("SLURM_JOB_NODELIST"), os.environ.get("SLURMD_NODENAME")
    if not (job_id() and nodes) or nodes == here:
        return None
    alone = f"The Slurm job has {nodes}, but this study uses this machine alone"
    if os.environ.get("SLURM_STEP_ID", _INTERACTIVE_STEP) != _INTERACTIVE_STEP:
        note(f"{alone}, because srun started it. To use them all, start shoplab without srun.")
        return None
    try:
        names = ask("scontrol", "show", "hostnames", nodes).split()
        listing = ask("sinfo", "--noheader", "--all", "--Node", "--nodes", nodes, "-o", "%N %o")
    except SlurmError as error:
        note(f"{alone}: {error}.")
        return None
    counts = cpus_per_node(os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    if len(counts) != len(names):
        note(f"{alone}: SLURM_JOB_CPUS_PER_NODE does not give the CPUs of each.")
        return None
    others = {name: cpus for name, cpus in zip(names, counts, strict=True) if name != here}
    addresses = dict(line.split() for line in listing.splitlines())
    hosts = (addresses.get(name, name) for name in others)
    host = os.environ.get("SHOPLAB_HEAD_IP") or _address_towards(hosts)
    if not host:
        note(f"{alone}: it has no route to them. Set SHOPLAB_HEAD_IP to its address.")
        return None
    return Grant(host, usable_cpus() if here else 0, others)


def cpus_per_node(text: str) -> list[int]:
    """Slurm writes 4, 4, 4, 2 as `4(x3),2`."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", text)
    return [int(cpus) for cpus, times in groups for _ in range(int(times or 1))]


def describe_grant(grant: Grant | None) -> str:
    if grant is None:
        return "Starting Ray on this machine."
    count = len(grant.others) + bool(grant.own_cpus)
    text = f"Starting Ray on the {counted(count, 'node')} of the Slurm job {job_id()}."
    # Slurm neither tells a job whether it has this option, nor lets the job set it.
    if count > 1 and "SBATCH_NO_KILL" not in os.environ:
        text += " The job outlives a lost node only if it was submitted with `sbatch --no-kill`."
    return text


def _address_towards(hosts: Iterable[str]) -> str | None:
    """Our address on the route to them. Our own name may stand for 127.0.1.1, as on Debian."""
    loopback = None
    for host in hosts:
        with suppress(OSError):
            family, kind, _, _, target = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
            with socket.socket(family, kind) as probe:
                probe.connect(target)  # which sends nothing
                own = str(probe.getsockname()[0])
            if not ipaddress.ip_address(own).is_loopback:
                return own
            loopback = own  # `salloc` was typed on this very node
    return loopback
