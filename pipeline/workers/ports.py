"""Finds ports that no process of this machine is using."""

import random
import socket
from collections.abc import Iterator

#: Above Ray's workers' ports, and below those that the system gives to outgoing connections.
_RANGE = range(20_000, 32_768)


def free_ports(host: str) -> Iterator[int]:
    for bound in _bound_sockets(host, host):
        with bound:
            port = bound.getsockname()[1]
        yield port


def held_ports(host: str) -> Iterator[int]:
    """Until this process ends, nobody else can have these, and a call to one is refused."""
    for bound in _bound_sockets(host, ""):
        port = bound.getsockname()[1]
        bound.detach()
        yield port


def _bound_sockets(host: str, interface: str) -> Iterator[socket.socket]:
    for port in random.SystemRandom().sample(_RANGE, 200):
        probe = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
        try:
            probe.bind((interface, port))
        except OSError:
            probe.close()
        else:
            yield probe
