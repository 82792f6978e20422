"""Runs MLflow's server on a store, in a process of its own that never outlives this one."""

import errno
import ipaddress
import json
import os
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from pipeline import offline
from pipeline.store.store import Store
from pipeline.store.warn import warn_once
from solvers.api import say
from solvers.errors import InputError

_DEFAULT_PORTS = range(5000, 5100)
_SWITCHES = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_ENABLE_ASSISTANT_SANDBOX": "false",
    "MLFLOW_ENABLE_WORKSPACES": "false",
}
# With -P, and our folder first, a user's own pipeline.py cannot hide our package.
_START = (
    "import sys; sys.path.insert(0, sys.argv.pop(1)); import pipeline.tracking.app as a; a.main()"
)


def serve(
    store: Store,
    *,
    port: int | None,
    host: str,
    study: str | None,
    ready: Callable[[list[tuple[str, str]]], None],
) -> None:
    """Blocks until interrupted. `ready` gets each study's link, also of any that starts later."""
    if study is not None:
        store.study(study)
    with _listen(host, port) as listener:
        address, environment = _address(listener, host), os.environ | offline.MLFLOW | _SWITCHES
        if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
            warn_once("the UI has no login: whoever can reach its port can read and edit it all.")
        if not _is_wildcard(listener) and host not in ("127.0.0.1", "localhost", "::1"):
            environment.setdefault("MLFLOW_SERVER_ALLOWED_HOSTS", address)
        arguments = [str(Path(__file__).parents[2]), str(store.path), str(listener.fileno())]
        arguments += [] if study is None else [study]
        server = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *arguments],
            stdin=subprocess.PIPE,  # it stops when this closes, even after kill -9
            stdout=subprocess.PIPE,
            env=environment,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
    assert server.stdin and server.stdout
    try:
        for number, line in enumerate(server.stdout):
            answer = json.loads(line)
            if "error" in answer:
                raise InputError(answer["error"])
            for name, notice in answer["notices"].items():
                if study in (None, name):
                    say(notice)
            links = [each for each in answer["links"].items() if study in (None, each[0])]
            if number == 0 and not links:
                say("There is no study to show yet. Each one's link appears here when it starts.")
                links = [("MLflow", "")]
            ready([(name, f"http://{address}/{link}") for name, link in links])
        if status := server.wait():
            raise ChildProcessError(f"MLflow's server stopped with status {status}.")
    finally:
        server.stdin.close()
        server.stdout.close()
        try:
            server.wait(5)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _DEFAULT_PORTS if port is None else [port]:
        try:
            return socket.create_server((host, candidate), family=family)
        except (OSError, OverflowError, TypeError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                raise InputError(f"cannot listen on {host}, port {candidate}: {error}.") from error
    if port is None:
        first, *_, last = _DEFAULT_PORTS
        raise InputError(f"the ports {first} to {last} are all in use. Choose one with --port.")
    raise InputError(f"port {port} is in use. Choose another, or leave out --port for a free one.")


def _is_wildcard(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_unspecified


def _address(listener: socket.socket, host: str) -> str:
    shown = "localhost" if _is_wildcard(listener) else f"[{host}]" if ":" in host else host
    return f"{shown}:{listener.getsockname()[1]}"
