"""Finds ports that no process of this machine is using."""

import random
import socket
from collections.abc import Iterator
from contextlib import suppress

#: Above Ray's workers' ports, and below those that the system gives to outgoing connections.
_RANGE = range(20_000, 32_768)


def free_ports(host: str, hold: bool = False) -> Iterator[int]:
    """Free both at `host` and on loopback.

    With `hold`, nobody else can have them until this process ends, and a call to one is refused.
    """
    family, loopback = (socket.AF_INET6, "::1") if ":" in host else (socket.AF_INET, "127.0.0.1")
    for port in random.SystemRandom().sample(_RANGE, 200):
        with suppress(OSError):
            with socket.socket(family) as outer, socket.socket(family) as inner:
                outer.bind((host, port))
                if outer.getsockname()[0] != loopback:
                    inner.bind((loopback, port))
                if hold:
                    outer.detach()
                    inner.detach()
            yield port
