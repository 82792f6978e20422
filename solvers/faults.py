"""Tells a fault of the machine from a solver's own, since only that may be stored as a failure."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solvers.cache import cache_folder

#: The kernel's ENOTSUPP, which the C library has no name for.
_ENOTSUPP = 524
#: How a file system says that it lacks something, such as a kind of lock.
UNSUPPORTED = frozenset({_ENOTSUPP, errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP})
_FULL = {errno.ENOSPC, errno.EDQUOT}
_NO_DESCRIPTOR = {errno.EMFILE, errno.ENFILE}
_OF_THE_MACHINE = {errno.EIO, errno.ESTALE, errno.EROFS, *_FULL, *_NO_DESCRIPTOR, *UNSUPPORTED}
#: A file system has lost its server. Without a file's name, these may be about a solver's socket.
_CUT_OFF = {errno.ENOTCONN, errno.ESHUTDOWN, errno.EHOSTDOWN, errno.ETIMEDOUT}
CACHE, TEMPORARY = "SHOPLAB_CACHE", "TMPDIR"


class MachineFault(OSError):
    """No solver is to blame. The message names the cause and the setting to change."""


@contextmanager
def own_work(what: str, setting: str) -> Iterator[None]:
    """Around a step in which no code of the user's runs, so that any refusal is the machine's."""
    try:
        yield
    except OSError as error:
        if isinstance(error, MachineFault) or error.errno == errno.ENAMETOOLONG:
            raise
        raise MachineFault(f"shoplab cannot {what}: {_described(error, setting)}") from error


def machine_fault(error: BaseException) -> str | None:
    """The cause and its remedy, if this error or one that led to it is the machine's fault."""
    for each in _chain(error):
        if isinstance(each, MachineFault):
            return str(each)
        if isinstance(each, OSError) and (
            each.errno in _OF_THE_MACHINE or (each.errno in _CUT_OFF and each.filename)
        ):
            return _described(each, _setting_for(each.filename))
        if isinstance(each, ImportError):  # the loader of libraries gives only a text
            for number in _OF_THE_MACHINE:
                if str(each).endswith(f": {os.strerror(number)}"):
                    return _described(OSError(number, os.strerror(number), each.path), None)
    return None


def reason(error: OSError) -> str:
    if error.errno == _ENOTSUPP:
        return f"Not supported by the file system, error {_ENOTSUPP}"
    return error.strerror or str(error)


def _chain(error: BaseException) -> Iterator[BaseException]:
    found = [error]
    for each in found:
        yield each
        inner = each.exceptions if isinstance(each, BaseExceptionGroup) else ()
        for other in each.__cause__, each.__context__, *inner:
            if other is not None and not any(other is seen for seen in found):
                found.append(other)


def _setting_for(file: object) -> str | None:
    if not isinstance(file, str | bytes | os.PathLike):
        return f"{TEMPORARY} or {CACHE}"
    path = Path(os.fsdecode(file))
    if path.is_relative_to(cache_folder()):
        return CACHE
    # A solver runs in a temporary folder, so that is where a relative path leads.
    inside = not path.is_absolute() or path.is_relative_to(tempfile.gettempdir())
    return TEMPORARY if inside else None


def _described(error: OSError, setting: str | None) -> str:
    cause = f"{error.filename}: {reason(error)}" if error.filename else reason(error)
    if error.errno in _NO_DESCRIPTOR:
        return f"it can open no more files ({cause}). Raise the limit, as with `ulimit -n`."
    if error.errno in _FULL:
        cause, remedy = f"its disk is full ({cause})", "Make room"
    else:
        cause, remedy = f"a file cannot be used ({cause})", "Have that mended"
    other = f", or set {setting} to a folder on another disk" if setting else ""
    return f"{cause}. {remedy}{other}."
