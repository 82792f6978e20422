"""All that shoplab takes from Ray's private modules, which any release of Ray may change.

tests/pipeline/workers/test_ray_internals.py has a test of each assumption that is made here.
Ray reads its settings from the environment when it is imported, so each function imports it late.
"""

import re
import sys
from collections.abc import Callable
from typing import Any

from pipeline.workers.ports import free_ports
from solvers.processes import adopt_orphans, describe_exit, end_children

#: No setting lengthens the 30 s that a raylet has to start, so a start that fails is repeated.
START_ATTEMPTS = 3
_AGENT_PORTS = (
    "metrics_agent_port",
    "metrics_export_port",
    "dashboard_agent_listen_port",
    "runtime_env_agent_port",
)
_DASHBOARD_AGENT = "--dashboard_agent_command"
_AGENTS = _DASHBOARD_AGENT, "--runtime_env_agent_command"
#: A raylet insists on its agents. This one ends with it, since the raylet holds its input open.
_IDLE_AGENT = '/bin/sh -c "exec cat" agent'


def leave_out_services() -> None:
    """A node that this process starts gets no dashboard, autoscaler, reader of logs or agents.

    A Ray that serves one study needs none of them, and they would take CPU time from its solvers.
    """
    from ray._private.node import Node

    def without_agents(command: list[str]) -> list[str]:
        kept = [word for word in _with_listen_port(command) if not word.startswith(_AGENTS)]
        return [*kept, *(f"{option}={_IDLE_AGENT}" for option in _AGENTS)]

    for start in "start_api_server", "start_monitor", "start_log_monitor":
        setattr(Node, start, lambda node, **options: None)
    # Ray may still call the agents' ports, with its token. So no other user may have them.
    _set_agent_ports(hold=True)
    _edit_raylet_command(without_agents)


def spare_slow_agents() -> None:
    """Let a node that this process starts come up on a slow or busy machine.

    An agent that picks its own port must report it within 15 s, or the raylet aborts. No setting
    lengthens that (https://github.com/ray-project/ray/issues/65983), so we pick the ports.
    """
    _set_agent_ports(hold=False)
    _edit_raylet_command(_with_listen_port)


def _set_agent_ports(hold: bool) -> None:
    """Unless we `hold` them all, a port that the user or Ray's defaults gave is kept."""
    from ray._private.parameter import RayParams

    check: Callable[[Any], None] = RayParams.update_pre_selected_port

    def choose_and_check(params: Any) -> None:
        check(params)  # which also lists the reserved ports
        ports = free_ports(params.node_ip_address, hold)
        free = (port for port in ports if port not in params.reserved_ports)
        for name in _AGENT_PORTS:
            if hold or not getattr(params, name):
                setattr(params, name, next(free, 0))
        check(params)

    RayParams.update_pre_selected_port = choose_and_check  # type: ignore[method-assign]


def _with_listen_port(command: list[str]) -> list[str]:
    """Ray gives this port to the agent alone, so the raylet would still wait to be told it."""
    (agent,) = (word for word in command if word.startswith(_DASHBOARD_AGENT))
    port = re.findall(r" --listen-port=(\d+)", agent)[0]
    return [*command, f"--dashboard_agent_listen_port={port}"]


def _edit_raylet_command(edit: Callable[[list[str]], list[str]]) -> None:
    from ray._private import ray_constants, services

    start: Callable[..., Any] = services.start_ray_process

    def start_edited(command: list[str], process_type: str, *rest: Any, **options: Any) -> Any:
        is_raylet = process_type == ray_constants.PROCESS_TYPE_RAYLET
        return start(edit(command) if is_raylet else command, process_type, *rest, **options)

    services.start_ray_process = start_edited


def repeat_slow_starts() -> None:
    """Have Ray start this process's node afresh if its raylet was too slow."""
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


def ray_start(host: str, options: list[str]) -> None:
    """The command `ray start` in this process, for a node that is reached at `host`."""
    from ray._private import ray_constants, services
    from ray.scripts.scripts import start

    # Ray's processes inherit the switch that stops their search for an address. This one is a
    # cluster's node all the same, and knows its address already.
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: host
    start(["--node-ip-address", host, *options])


def join_as_node(address: str, **params: Any) -> Any:
    """Start a worker node that ends with this process. The system picks its workers' ports."""
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    return Node(RayParams(gcs_address=address, **params), head=False, shutdown_at_exit=False)


def require_running(node: Any = None) -> None:
    """By default, of the node that `ray.init` started. Ray would wait a minute for a dead head."""
    from ray._private import worker

    for name, process in (node or worker._global_node).dead_processes():  # type: ignore[union-attr]
        if name in ("gcs_server", "raylet"):
            raise ConnectionError(f"its {name} {describe_exit(process.returncode)}")


def greet_head(address: str) -> None:
    """Raises at once for a token that is missing or wrong. `ray.init` would try for minutes."""
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._raylet import GcsClient  # type: ignore[attr-defined]

    ensure_token_if_auth_enabled(create_token_if_missing=False)
    GcsClient(address=address)


def has_local_node() -> bool:
    from ray._private.services import find_node_ids

    return bool(find_node_ids())


def local_cluster() -> str | None:
    """The address of the head of a Ray that runs on this machine."""
    from ray._private.services import get_ray_address_from_environment

    try:
        return str(get_ray_address_from_environment("auto", None))
    except ConnectionError:
        return None
