"""The folder and environment of a private Ray: one that serves a single study, and ends with it."""

import json
import os
import secrets
import site
import tempfile
from collections.abc import Mapping
from pathlib import Path

from pipeline import offline
from pipeline.workers.messages import Settings

#: Set by Ray for the command of a `ray job submit`.
RAY_JOB = "RAY_JOB_CONFIG_JSON_ENV_VAR"
#: Without this, Ray finds its own address by aiming a socket at a public DNS server. With it, a Ray
#: that is told no address stays on loopback.
OFFLINE = offline.RAY | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
#: On a busy machine, Ray's processes need minutes for what it expects of them in seconds.
PATIENT = {
    "RAY_gcs_server_port_wait_time_s": "120",
    "RAY_agent_register_timeout_ms": "600000",
    "RAY_worker_register_timeout_seconds": "600",
}
#: Tasks and results are small, so this is never filled.
OBJECT_STORE_BYTES = 2**29
_PRIVATE = {
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",
    "RAY_memory_monitor_refresh_ms": "0",  # our watchdog knows which run is to blame
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_event_stats": "0",
    "RAY_debug_dump_period_milliseconds": "0",
}
#: The only node dies with its processes, so slow answers mean no more than a busy machine.
ALONE = {"RAY_health_check_failure_threshold": "1000000"}
_OF_OTHER_RAYS = (
    "RAY_ADDRESS",
    "RAY_AUTH_TOKEN",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_GCS_SERVER_PORT",
    "RAY_REDIS_ADDRESS",
    "RAY_RUNTIME_ENV_HOOK",
    RAY_JOB,
)
#: Tells Ray's processes the folder of their node.
_FOLDER = "SHOPLAB_NODE_FOLDER"
_USERS_ENVIRONMENT, _TOKEN = "environment.json", "home/.ray/auth_token"
#: Ray's sockets lie in its folder, and their paths must be short.
_LONGEST_FOLDER = 41


def is_short(folder: Path) -> bool:
    """Whether Ray can keep its files there."""
    return str(folder).isascii() and len(str(folder)) <= _LONGEST_FOLDER


def make_folder() -> Path:
    """For Ray's files. No other user can enter it."""
    fits = is_short(Path(tempfile.gettempdir(), "shoplab-12345678"))
    return Path(tempfile.mkdtemp(prefix="shoplab-", dir=None if fits else "/tmp"))


def private_home(home: Path) -> dict[str, str]:
    """A head asks cloud metadata services about its machine unless HOME holds a cluster file."""
    home.mkdir(exist_ok=True)
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    # Without the second, whatever came from `pip install --user` would vanish.
    return {"HOME": str(home), "PYTHONUSERBASE": site.getuserbase()}


def private_environment(folder: Path, users: Mapping[str, str], token: str = "") -> dict[str, str]:
    """For a node that knows of no other Ray. Its token, by default a new one, stays in the folder.

    Solvers on this node get the environment `users` in place of Ray's.
    """
    home = private_home(folder / "home")
    (folder / _TOKEN).parent.mkdir()
    (folder / _TOKEN).touch(0o600)
    (folder / _TOKEN).write_text(token or secrets.token_hex(32))
    (folder / _USERS_ENVIRONMENT).write_text(json.dumps(dict(users)))
    kept = {name: value for name, value in users.items() if name not in _OF_OTHER_RAYS}
    return PATIENT | kept | home | OFFLINE | _PRIVATE | {_FOLDER: str(folder)}


def token_in(folder: Path) -> str:
    return (folder / _TOKEN).read_text()


def on_this_node(settings: Settings) -> Settings:
    """With the folder and the user's environment of the private node that this process is on."""
    if settings.address:
        return settings
    users = json.loads(Path(os.environ[_FOLDER], _USERS_ENVIRONMENT).read_text())
    return settings._replace(folder=os.environ[_FOLDER], environment=users)
