"""A user's files, held in memory so that they can be hashed, stored and sent to any worker."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from solvers.cache import cache_folder
from solvers.errors import InputError
from solvers.faults import CACHE, own_work

MAX_BYTES = 256 * 2**20
MAX_FILES = 10_000
#: Stands for each folder above the study's, whose real name must not reach the hash.
ABOVE = "_"
_LITTER = {"__pycache__", ".git", ".DS_Store"}
#: Kubernetes keeps a ConfigMap's files in a folder that each pod names anew, and links to them.
_OF_A_VOLUME = re.compile(r"\.\.(data(_tmp)?|\d{4}(_\d\d){5}\.\d+)")
#: A store changes with every run, and a virtual environment fits one machine only.
_MARKS_OF_OTHER_FOLDERS = ("shoplab-store.json", "pyvenv.cfg")


class File(NamedTuple):
    path: str  # relative to the study's folder; may begin with ..
    content: bytes
    executable: bool
    #: Its name in the hash, for a module from sys.path, whose place must not count. Else empty.
    known_as: str = ""


@dataclass(frozen=True)
class Bundle:
    files: tuple[File, ...] = ()

    @classmethod
    def read(cls, paths: Iterable[Path], base: Path, known_as: Mapping[Path, str] = {}) -> "Bundle":
        """These files, and all files in these folders."""
        files: dict[str, File] = {}
        size = 0
        try:
            for path in (found for given in paths for found in files_in(given)):
                if (name := relative_name(path, base)) in files:
                    continue
                size += path.stat().st_size
                if size > MAX_BYTES or len(files) >= MAX_FILES:
                    raise InputError(
                        f"with {path}, this solver has more than {MAX_BYTES >> 20} MB or "
                        f"{MAX_FILES:,} files to send to workers. Install large data on each node."
                    )
                executable = bool(path.stat().st_mode & 0o100)
                files[name] = File(name, path.read_bytes(), executable, known_as.get(path, ""))
        except OSError as error:
            raise _unreadable(error) from None
        return cls(tuple(sorted(files.values())))

    @property
    def digest(self) -> str:
        hashed = hashlib.sha256()
        for path, content in sorted((f.known_as or f.path, f.content) for f in self.files):
            hashed.update(b"%b\0%d\0" % (os.fsencode(path), len(content)))
            hashed.update(content)
        return hashed.hexdigest()

    @property
    def depth(self) -> int:
        """How many folders above the study's the files reach."""
        return max((PurePosixPath(file.path).parts.count("..") for file in self.files), default=0)

    @own_work("unpack a solver's files", CACHE)
    def unpack(self, key: str) -> Path:
        """Write the files to the cache, once, and give their tree. Nothing runs there."""
        layout = hashlib.sha256(ascii([file.path for file in self.files]).encode()).hexdigest()[:8]
        tree = cache_folder() / "sources" / f"{key}-{layout}"
        base = tree.joinpath(*[ABOVE] * self.depth)
        if tree.exists() and not self._is_intact(base):
            shutil.rmtree(tree, ignore_errors=True)
        if not tree.exists():
            tree.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(dir=tree.parent, prefix="draft-"))
            try:
                self.write(draft / base.relative_to(tree))
                draft.rename(tree)
            except OSError:
                shutil.rmtree(draft, ignore_errors=True)
                if not self._is_intact(base):  # else another process was quicker
                    raise
        return tree

    def write(self, base: Path) -> None:
        base.mkdir(parents=True, exist_ok=True)
        for path, content, executable, _ in self.files:
            (base / path).parent.mkdir(parents=True, exist_ok=True)
            (base / path).write_bytes(content)
            (base / path).chmod(0o555 if executable else 0o444)

    def _is_intact(self, base: Path) -> bool:
        try:
            same = all((base / file.path).read_bytes() == file.content for file in self.files)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError):
            return False  # any other error is no reason to remove what other workers are using
        return same and base.is_dir()


def locate(name: str, base: Path) -> Path:
    """The path that a study file means: from its folder, with ~ and Windows separators."""
    as_typed = Path(os.path.normpath(base.absolute() / os.path.expanduser(name)))  # noqa: PTH111
    if "\\" not in name or os.path.lexists(as_typed):
        return as_typed
    return locate(name.replace("\\", "/"), base)


def relative_name(path: Path, base: Path) -> str:
    return os.path.relpath(path, base)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(error) from None


def _unreadable(error: OSError) -> InputError:
    return InputError(f"cannot read {error.filename}: {error.strerror}.")


def files_in(path: Path) -> Iterator[Path]:
    if path.is_dir():
        for entry in sorted(path.iterdir()):
            if not _is_litter(entry) and (entry.is_file() or is_own_folder(entry)):
                yield from files_in(entry)
    elif path.is_file():
        yield path
    else:
        raise InputError(f"there is no file or folder {path}.")


def _is_litter(path: Path) -> bool:
    if _OF_A_VOLUME.fullmatch(path.name):
        return path.with_name("..data").is_symlink()
    return path.name in _LITTER


def is_own_folder(path: Path) -> bool:
    """False too for a link to a folder that holds the link, which would never end."""
    if not path.is_dir() or path.parent.resolve().is_relative_to(path.resolve()):
        return False
    return not any((path / mark).exists() for mark in _MARKS_OF_OTHER_FOLDERS)
