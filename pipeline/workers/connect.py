"""Starts a private Ray, or joins a cluster. Only the broker's process ever does either."""

import logging
import os
import secrets
import site
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline import offline
from pipeline.workers.messages import Settings
from pipeline.workers.ports import choose_agent_ports
from solvers.errors import InputError
from solvers.processes import describe_exit

#: Set by Ray for the command of a `ray job submit`.
_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_CONNECT_SECONDS = 5
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
#: Without this, Ray finds its own address by aiming a socket at a public DNS server. With it, a Ray
#: that is told no address stays on loopback.
OFFLINE = offline.RAY | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
#: On a busy machine, Ray's processes need minutes for what it expects of them in seconds.
PATIENT = {
    "RAY_gcs_server_port_wait_time_s": "120",
    "RAY_agent_register_timeout_ms": "600000",
    "RAY_worker_register_timeout_seconds": "600",
}
#: No setting lengthens the 30 s that a raylet has to start, so a start that fails is repeated.
START_ATTEMPTS = 3
_PRIVATE = {
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",
    "RAY_memory_monitor_refresh_ms": "0",  # our watchdog knows which run is to blame
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    # The only node dies with its processes, so slow answers mean no more than a busy machine.
    "RAY_health_check_failure_threshold": "1000000",
}


def cluster_address(address: str | None) -> str | None:
    """The cluster to use: the one given, the one that this program has joined, or its job's."""
    ray = sys.modules.get("ray")
    if address is None and ray and ray.is_initialized():
        return str(ray.get_runtime_context().gcs_address)
    if address is None and _JOB in os.environ:
        return os.environ.get("RAY_ADDRESS") or "auto"
    return address


def private_home(home: Path) -> dict[str, str]:
    """A head asks cloud metadata services about its machine unless HOME holds a cluster file."""
    home.mkdir(exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    # Without the second, whatever came from `pip install --user` would vanish.
    return {"HOME": str(home), "PYTHONUSERBASE": site.getuserbase()}


def private_environment(folder: Path) -> dict[str, str]:
    """For a Ray that is on loopback, has a token of its own, and knows of no other."""
    home = private_home(folder / "home")
    token = folder / "home" / ".ray" / "auth_token"
    token.parent.mkdir()
    token.touch(0o600)
    token.write_text(secrets.token_hex(32))
    theirs = ("RAY_ADDRESS", "RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_REDIS_ADDRESS", _JOB)
    kept = {name: value for name, value in os.environ.items() if name not in theirs}
    return PATIENT | kept | home | OFFLINE | _PRIVATE


def connect(settings: Settings) -> None:
    if settings.address is not None:
        _join(settings.address)
        return
    import ray

    choose_agent_ports()
    ray.init(
        "local",
        num_cpus=settings.workers,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=2**29,
        _temp_dir=settings.folder,
        **_QUIET,
    )


def require_private_ray() -> None:
    """Ray itself would wait a minute for a head that is dead."""
    from ray._private import worker

    for name, process in worker._global_node.dead_processes():  # type: ignore[attr-defined]
        if name in ("gcs_server", "raylet"):
            raise ConnectionError(f"its {name} {describe_exit(process.returncode)}")


def _join(address: str) -> None:
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or _running_here()
    reach(address)
    if _is_web_server(address):
        raise InputError(
            f"{address} is a web server, such as Ray's dashboard. Give the head's own port "
            "(usually 6379), or use `ray job submit`."
        )
    import ray
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._private.services import find_node_ids
    from ray._raylet import GcsClient  # type: ignore[attr-defined]
    from ray.exceptions import AuthenticationError, RayError

    try:
        # ray.init would find out all this too, but only after minutes of trying again.
        ensure_token_if_auth_enabled(create_token_if_missing=False)
        GcsClient(address=address)
        if not find_node_ids():
            raise InputError(
                f"this machine is not a node of the cluster at {address}. Run the study on a node, "
                f"or with `ray job submit`, or first `ray start --address={address} --num-cpus=0`."
            )
        ray.init(address, **_QUIET)
    except InputError:
        raise
    except AuthenticationError:
        raise InputError(
            f"the cluster at {address} needs its token, and ours is missing or wrong. Set "
            "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH, or copy the head's ~/.ray/auth_token. "
            "For a cluster without tokens, set RAY_AUTH_MODE=disabled."
        ) from None
    except (RayError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cannot join a Ray cluster at {address}. Is that the head's own port (usually 6379), "
            f"and does it run the same Ray and Python? Ray says: {error.__cause__ or error}"
        ) from None


def _running_here() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return str(get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError(
            "no Ray is running on this machine. Start one with `ray start`, or give HOST:PORT."
        ) from None


def _is_web_server(address: str) -> bool:
    """Ray's client would try such a port for half a minute. A head answers at once, in HTTP/2."""
    host, _, port = address.rpartition(":")
    with suppress(OSError), socket.create_connection((host.strip("[]"), int(port)), 2) as link:
        link.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
        return link.recv(7) == b"HTTP/1."
    return False


def reach(address: str) -> str:
    """Our own address, as the head sees it. Ray would keep trying for minutes."""
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not (port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(
            f"the address must be `auto` or the head's HOST:PORT, such as head:6379, not "
            f"{address!r}. From outside the cluster, use `ray job submit`."
        )
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS) as link:
            return str(link.getsockname()[0])
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot reach a Ray head at {address}: {reason}. Is it running, and is that its port?"
        ) from error
