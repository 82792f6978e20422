"""A process's own copy of a solver's files, which every run finds as the first one did."""

import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

from solvers.cache import cache_folder
from solvers.external.bundle import ABOVE, Bundle
from solvers.faults import CACHE, TEMPORARY, own_work

PREFIX = "shoplab-copy-"
#: Every file gets this time of change, so that any write shows, however coarse the clock.
_LONG_AGO = 10**18


class Workspace:
    """Copying anew for each run would cost more than a short run, so it is put right instead."""

    def __init__(self, bundle: Bundle) -> None:
        with own_work("find its temporary folder", TEMPORARY):
            usual = Path(tempfile.gettempdir())
            #: The setting that moves it.
            self.setting = TEMPORARY if allows_programs(usual) else CACHE
        with own_work("copy a solver's files", self.setting):
            self._fill(usual if self.setting == TEMPORARY else cache_folder(), bundle)

    def _fill(self, parent: Path, bundle: Bundle) -> None:
        holder = tempfile.TemporaryDirectory(prefix=PREFIX, dir=parent, ignore_cleanup_errors=True)
        weakref.finalize(self, holder.cleanup)  # left to itself, it would warn as it cleans up
        #: For our own files.
        self.root = Path(holder.name).resolve()
        self.tree = self.root / "files"
        #: The copy of the study's folder.
        self.base = self.tree.joinpath(*[ABOVE] * bundle.depth)
        bundle.write(self.base)
        self._contents = {os.path.normpath(self.base / f.path): f.content for f in bundle.files}
        self._states: dict[str, tuple[int, ...]] = {}
        self.settle()

    def settle(self) -> None:
        """Take the files as they are now for those that every run starts with."""
        before, self._states = self._states, {}
        for path, state in _walk(str(self.tree)):
            if stat.S_ISREG(state[0]):
                if before and before.get(path) != state:
                    self._contents[path] = Path(path).read_bytes()
                os.utime(path, ns=(_LONG_AGO, _LONG_AGO))
            self._states[path] = _state(path)

    def restore(self) -> None:
        """Undo whatever a run added, changed or removed."""
        missing = dict(self._states)
        for path, state in _walk(str(self.tree)):
            if missing.get(path) == state:
                del missing[path]
            else:
                _remove(Path(path))
        for path, (mode, *_) in missing.items():  # each folder comes before its files
            if stat.S_ISDIR(mode):
                Path(path).mkdir(mode & 0o777, parents=True)
            elif stat.S_ISREG(mode):
                Path(path).write_bytes(self._contents[path])
                Path(path).chmod(mode & 0o777)
                os.utime(path, ns=(_LONG_AGO, _LONG_AGO))
            if os.path.lexists(path):
                self._states[path] = _state(path)


def _state(path: str) -> tuple[int, ...]:
    status = os.lstat(path)
    if stat.S_ISDIR(status.st_mode):
        return (status.st_mode,)
    return status.st_mode, status.st_ino, status.st_size, status.st_mtime_ns


def _walk(path: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    """A path and all below it, but for Python's and Numba's caches, which change no result."""
    try:
        state = _state(path)
    except FileNotFoundError:
        return
    yield path, state
    if stat.S_ISDIR(state[0]) and os.path.lexists(path):  # the caller may have removed it
        for name in os.listdir(path):
            if name != "__pycache__":
                yield from _walk(f"{path}/{name}")


def _remove(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink()
        return
    for each, state in _walk(str(path)):
        if stat.S_ISDIR(state[0]):
            Path(each).chmod(0o700)
    shutil.rmtree(path)


def allows_programs(folder: Path) -> bool:
    return not os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0)
