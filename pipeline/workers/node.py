"""Runs one node of a cluster until it is stopped: `ray start`, without its outside contacts."""

import ipaddress
import os
import socket
import tempfile
import time
from pathlib import Path

from pipeline.workers.connect import OFFLINE, private_home, reach
from pipeline.workers.ports import choose_agent_ports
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
    os.environ |= OFFLINE | {"SHOPLAB_CACHE": str(cache_folder())}
    from ray._private import ray_constants, services
    from ray.scripts.scripts import start

    # Ray's processes inherit the switch that stops their search for an address. This one is a
    # cluster's node all the same, and knows its address already.
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: host
    choose_agent_ports()
    role = ["--address", address] if address else ["--head"]
    with tempfile.TemporaryDirectory(prefix="shoplab-home-") as home:
        if not address:
            os.environ |= private_home(Path(home))
        start([*role, "--node-ip-address", host, "--disable-usage-stats", "--block", *options])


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
