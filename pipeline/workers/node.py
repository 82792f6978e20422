"""Runs one node of a cluster until it is stopped: `ray start`, without its outside contacts."""

import ipaddress
import os
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pipeline.workers.connect import OFFLINE, PATIENT, START_ATTEMPTS, private_home, reach
from pipeline.workers.ports import choose_agent_ports
from solvers.cache import cache_folder
from solvers.errors import InputError
from solvers.processes import adopt_orphans, end_children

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
    from ray._private import ray_constants, services
    from ray.scripts.scripts import start

    # Ray's processes inherit the switch that stops their search for an address. This one is a
    # cluster's node all the same, and knows its address already.
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: host
    choose_agent_ports()
    _repeat_slow_starts()
    role = ["--address", address] if address else ["--head"]
    with tempfile.TemporaryDirectory(prefix="shoplab-home-") as home:
        if not address:
            os.environ |= private_home(Path(home))
        start([*role, "--node-ip-address", host, "--disable-usage-stats", "--block", *options])


def _repeat_slow_starts() -> None:
    """Have Ray start this node afresh if its raylet was too slow."""
    from ray._private.node import Node

    start: Callable[..., None] = Node.__init__

    def start_again_if_slow(node: Node, params: Any, *rest: Any, **options: Any) -> None:
        given = dict(vars(params))
        for attempt in range(1, START_ATTEMPTS + 1):
            adopt_orphans(True)  # such as the agents of a raylet that gave up
            try:
                return start(node, params, *rest, **options)
            except Exception as error:
                end_children()
                if "timed out" not in str(error).lower():  # Ray raises a bare Exception
                    raise
                if attempt == START_ATTEMPTS:
                    raise TimeoutError(
                        f"this node did not start in {attempt} attempts. Is the machine "
                        f"overloaded? The last one ended so: {error}"
                    ) from None
                print(f"Ray did not start. Trying again. The cause: {error}", file=sys.stderr)
                vars(node).clear()
                vars(params).update(given)  # without the addresses of what has just been ended
            finally:
                adopt_orphans(False)
        raise AssertionError("the last attempt returns or raises")

    Node.__init__ = start_again_if_slow  # type: ignore[method-assign, assignment]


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
