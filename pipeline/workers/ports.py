"""Finds ports that no process of this machine is using."""

import random
import socket
from collections.abc import Iterator
from contextlib import suppress

#: Above Ray's workers' ports, and below those that the system gives to outgoing connections.
_RANGE = range(20_000, 32_768)


def free_ports(host: str) -> Iterator[int]:
    for port in random.SystemRandom().sample(_RANGE, 200):
        with suppress(OSError):
            with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
                probe.bind((host, port))
            yield port
