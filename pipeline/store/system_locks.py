"""The system's two kinds of lock on a file, which it releases when their holder dies.

A file system may have either, both or neither, and not the same on each node: Cray's DVS gives
compute nodes only fcntl, on a disk where login nodes have both. So a holder takes all that it can.
"""

import errno
import fcntl
import os
import struct
import sys
from contextlib import suppress
from pathlib import Path

from solvers.faults import UNSUPPORTED

FLOCK, FCNTL = KINDS = "flock", "fcntl"
_MOUNTS = Path("/proc/self/mountinfo")
#: The options of Lustre, NFS and SMB by which a lock is granted, and no other host hears of it.
_LOCAL_WITH = {
    FLOCK: {"localflock", "nolock", "nobrl", "local_lock=all", "local_lock=flock"},
    FCNTL: {"localflock", "nolock", "nobrl", "local_lock=all", "local_lock=posix"},
}
_FCNTL_MODES = {
    fcntl.LOCK_EX: fcntl.F_WRLCK,
    fcntl.LOCK_SH: fcntl.F_RDLCK,
    fcntl.LOCK_UN: fcntl.F_UNLCK,
}


def take(descriptor: int, mode: int = fcntl.LOCK_EX) -> set[str]:
    """The kinds that it now holds: none if there are none here. BlockingIOError if one is taken."""
    # Some systems keep both kinds in one table, where our own first lock would refuse our second.
    if _set(FLOCK, descriptor, mode):
        _set(FLOCK, descriptor, fcntl.LOCK_UN)
    held = {FCNTL} if _set(FCNTL, descriptor, mode) else set()
    try:
        return held | {FLOCK} if _set(FLOCK, descriptor, mode) else held
    except BlockingIOError:
        if held:
            return held
        raise


def release(descriptor: int) -> None:
    """Closing would not do, since a forked child may still have the file open."""
    for kind in KINDS:
        with suppress(OSError):
            _set(kind, descriptor, fcntl.LOCK_UN)


def local_kinds(descriptor: int) -> set[str]:
    """The kinds that, by the options of this file's mount, other hosts do not see."""
    device = os.fstat(descriptor).st_dev
    number, options = f"{os.major(device)}:{os.minor(device)}", set[str]()
    with suppress(OSError):
        for words in map(str.split, _MOUNTS.read_text("utf-8", "replace").splitlines()):
            if words[2] == number:
                options.update(words[-1].split(","))
    return {kind for kind in KINDS if options & _LOCAL_WITH[kind]}


def _set(kind: str, descriptor: int, mode: int) -> bool:
    """False if this kind is not to be had."""
    try:
        if kind == FLOCK:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        elif sys.platform == "linux":
            # A lock of the open file. One of the process would go when a reader in it closes.
            whole_file = struct.pack("hhqqi4x", _FCNTL_MODES[mode], os.SEEK_SET, 0, 0, 0)
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, whole_file)
        else:
            return False
    except OSError as error:
        if error.errno == errno.EACCES:  # POSIX allows this too for a lock that is taken
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN)) from None
        if error.errno not in (*UNSUPPORTED, errno.EINVAL):  # EINVAL is an old kernel's answer
            raise
        return False
    return True
