"""Starts a private Ray, or joins a cluster. Only the broker's process ever does either."""

import logging
import os
import socket
import sys
from contextlib import suppress
from typing import Any

from pipeline.workers import ray_internals
from pipeline.workers.messages import Settings
from pipeline.workers.private import OBJECT_STORE_BYTES, RAY_JOB
from solvers.errors import InputError

_CONNECT_SECONDS = 5
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


def cluster_address(address: str | None) -> str | None:
    """The cluster to use: the one given, the one that this program has joined, or its job's."""
    ray = sys.modules.get("ray")
    if address is None and ray and ray.is_initialized():
        return str(ray.get_runtime_context().gcs_address)
    if address is None and RAY_JOB in os.environ:
        return os.environ.get("RAY_ADDRESS") or "auto"
    return address


def start_head(settings: Settings) -> str:
    """Start a private Ray, on ports that are free, and give its address."""
    import ray

    ray_internals.leave_out_services()
    grant = settings.grant
    ray.init(
        "local",
        num_cpus=grant.own_cpus if grant else settings.workers,
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=OBJECT_STORE_BYTES,
        _temp_dir=settings.folder,
        _node_ip_address=grant.own_address if grant else None,
        **_QUIET,
    )
    return str(ray.get_runtime_context().gcs_address)


def join(address: str) -> None:
    if address == "auto":
        address = os.environ.get("RAY_ADDRESS") or _running_here()
    reach(address)
    if _is_web_server(address):
        raise InputError(
            f"{address} is a web server, such as Ray's dashboard. Give the head's own port "
            "(usually 6379), or use `ray job submit`."
        )
    import ray
    from ray.exceptions import AuthenticationError, RayError

    try:
        ray_internals.greet_head(address)
        if not ray_internals.has_local_node():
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
    if address := ray_internals.local_cluster():
        return address
    raise InputError(
        "no Ray is running on this machine. Start one with `ray start`, or give HOST:PORT."
    )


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
