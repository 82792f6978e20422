"""Starts a private Ray, or joins a cluster. Only the broker's process ever does either."""

import ipaddress
import logging
import os
import secrets
import socket
import sys
from pathlib import Path
from typing import Any

from pipeline import offline
from pipeline.workers.messages import Settings
from solvers.errors import InputError

#: Set by Ray for the command of a `ray job submit`.
_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_CONNECT_SECONDS = 5
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_PRIVATE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only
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


def private_environment(folder: Path) -> dict[str, str]:
    """Ray asks cloud metadata services about the machine unless its HOME holds a cluster file."""
    home = folder / "home"
    (home / ".ray").mkdir(parents=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    (home / ".ray" / "auth_token").touch(0o600)
    (home / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    theirs = ("RAY_ADDRESS", "RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_REDIS_ADDRESS", _JOB)
    kept = {name: value for name, value in os.environ.items() if name not in theirs}
    import site

    packages = {"PYTHONUSERBASE": site.getuserbase()}  # or a `pip install --user` would vanish
    return kept | packages | offline.RAY | _PRIVATE | {"HOME": str(home)}


def connect(settings: Settings) -> None:
    if settings.address is not None:
        _join(settings.address)
        return
    import ray

    ray.init(
        "local",
        num_cpus=settings.workers,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=2**29,
        _temp_dir=settings.folder,
        **_QUIET,
    )


def _join(address: str) -> None:
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or "auto"
    # Ray would find this machine's address by aiming a socket at a public DNS server.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    if address == "auto":
        address = _running_here()
    own = _reach(address)
    import ray
    from ray.exceptions import AuthenticationError

    local = {} if ipaddress.ip_address(own).is_loopback else {"_node_ip_address": own}
    try:
        _require_head(address)
        ray.init(address, **local, **_QUIET)
    except AuthenticationError:
        raise InputError(
            f"the cluster at {address} needs its token, and ours is missing or wrong. Set "
            "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH, or copy the head's ~/.ray/auth_token."
        ) from None
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cannot join the cluster at {address}: {error.__cause__ or error}"
        ) from None


def _running_here() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return str(get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError(
            "no Ray is running on this machine. Start one with `ray start`, or give HOST:PORT."
        ) from None


def _reach(address: str) -> str:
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
        ) from None


def _require_head(address: str) -> None:
    pass
