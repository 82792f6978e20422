"""Chooses the ports of Ray's agents, so that a node can start on a slow or busy machine.

An agent that picks its own port must report it within 15 s, or the raylet aborts. No setting
lengthens that (https://github.com/ray-project/ray/issues/65983), and `ray.init` takes no ports.
"""

import random
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

_AGENT_PORTS = (
    "metrics_agent_port",
    "metrics_export_port",
    "dashboard_agent_listen_port",
    "runtime_env_agent_port",
)
#: Above Ray's workers' ports, and below those that the system gives to outgoing connections.
_RANGE = range(20_000, 32_768)


def choose_agent_ports() -> None:
    """For any node that this process starts. A port that the user gave is kept."""
    from ray._private.parameter import RayParams

    check: Callable[[Any], None] = RayParams.update_pre_selected_port

    def choose_and_check(params: Any) -> None:
        check(params)  # which also lists the reserved ports
        ports = _free_ports(params.node_ip_address)
        free = (port for port in ports if port not in params.reserved_ports)
        for name in _AGENT_PORTS:
            setattr(params, name, getattr(params, name) or next(free, 0))
        check(params)

    RayParams.update_pre_selected_port = choose_and_check  # type: ignore[method-assign]
    _tell_raylet_the_listen_port()


def _tell_raylet_the_listen_port() -> None:
    """Ray gives this port to the agent alone, so the raylet would still wait to be told it."""
    from ray._private import ray_constants, services

    start: Callable[..., Any] = services.start_ray_process

    def start_informed(command: list[str], process_type: str, *rest: Any, **options: Any) -> Any:
        if process_type == ray_constants.PROCESS_TYPE_RAYLET:
            (agent,) = (word for word in command if word.startswith("--dashboard_agent_command="))
            port = re.findall(r" --listen-port=(\d+)", agent)[0]
            command = [*command, f"--dashboard_agent_listen_port={port}"]
        return start(command, process_type, *rest, **options)

    services.start_ray_process = start_informed


def _free_ports(host: str) -> Iterator[int]:
    for port in random.SystemRandom().sample(_RANGE, 200):
        with suppress(OSError):
            with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
                probe.bind((host, port))
            yield port
