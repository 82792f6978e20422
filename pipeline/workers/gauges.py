"""What a runner tells its supervisor: frames on a socket, and gauges in shared memory."""

import ctypes
import mmap
import struct
from pathlib import Path

#: A frame is its kind and its length, and then that many bytes.
HEADER = struct.Struct("<BQ")
#: IDLE: it wants more tasks. SPENT: it wants to be replaced. UNUSABLE: no run would succeed here.
IDLE, SUCCESS, FAILURE, SPENT, UNUSABLE = range(5)
#: Values of Gauges.compiler.
RUNNING, LOADING, COMPILING = range(3)


class Gauges(ctypes.Structure):
    """The current run's state. Setting one costs no system call, and reading one needs no GIL."""

    _fields_ = (
        ("seconds", ctypes.c_double),  # its time limit; infinite if it has none
        ("patience", ctypes.c_double),  # how many stalls it may compute without showing progress
        ("progress", ctypes.c_double),  # changes with any of its counts
        ("budgeted", ctypes.c_double),  # changes with the counts that its budget limits
        ("output", ctypes.c_int64),  # bytes that a program has printed
        ("compiler", ctypes.c_int64),
    )


def open_gauges(folder: Path) -> Gauges:
    path = folder / "gauges"
    if not path.exists():
        path.write_bytes(bytes(ctypes.sizeof(Gauges)))
    with path.open("r+b") as file:
        return Gauges.from_buffer(mmap.mmap(file.fileno(), 0))
