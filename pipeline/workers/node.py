"""Runs one node of a cluster until it is stopped: `ray start`, without its outside contacts."""

import ipaddress
import os
import shutil
import socket
import tempfile
import time
from pathlib import Path

from pipeline.workers import ray_internals
from pipeline.workers.connect import reach
from pipeline.workers.machine import usable_cpus
from pipeline.workers.private import OFFLINE, PATIENT, is_short, make_folder, private_home
from solvers.cache import cache_folder
from solvers.errors import InputError

#: Nodes are often started all at once, so each waits this many seconds for the head.
_WAIT_FOR_HEAD = 120


def run_node(address: str | None, host: str | None, options: list[str]) -> None:
    """The head if there is no `address` to join. `host` is the address that others reach us at."""
    own = _wait_for(address) if address else None
    host = host or own or _address_of_host()
    token = Path.home() / ".ray" / "auth_token"
    if token.exists():
        os.environ.setdefault("RAY_AUTH_TOKEN_PATH", str(token))
    os.environ |= PATIENT | dict(os.environ) | OFFLINE | {"SHOPLAB_CACHE": str(cache_folder())}
    folder = make_folder()
    try:
        # Of an option that is given twice, Ray takes the last, which is the user's.
        ours = ["--address", address] if address else ["--head"]
        ours += ["--disable-usage-stats", "--block", "--num-cpus", str(usable_cpus())]
        if not is_short(Path(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir(), "ray")):
            ours += ["--temp-dir", str(folder)]
        if not address:
            os.environ |= private_home(folder / "home")
        ray_internals.spare_slow_agents()
        ray_internals.repeat_slow_starts()
        ray_internals.ray_start(host, [*ours, *options])
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _wait_for(address: str) -> str:
    deadline = time.monotonic() + _WAIT_FOR_HEAD
    while True:
        try:
            return reach(address)
        except InputError as error:
            if time.monotonic() > deadline or not isinstance(error.__cause__, OSError):
                raise
        time.sleep(1)


def _address_of_host() -> str:
    name = socket.gethostname()
    try:
        found = socket.gethostbyname(name)
    except OSError:
        found = None
    if found is None or ipaddress.ip_address(found).is_loopback:
        raise InputError(f"{name} has no address that other machines can reach. Give --host IP.")
    return found
