"""The folder that becomes an archive."""

import itertools
import os
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.study.archived import KEY

STUDY, README, STORE = "study.yaml", "README.md", "shoplab-store"


class Folder:
    """It packs only what it was given, whatever a user's code may write there as it is checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._names: set[str] = set()
        for name in STUDY, README:  # ahead of any file of the user's that has such a name
            self.add(name, b"\0not yet written")

    def add(self, name: str, content: bytes, executable: bool = False) -> None:
        """Of two files for one place, the first stays. A name that is no Unicode fits no zip."""
        path = self.path / (name := os.path.normpath(name))
        if name == KEY or name.encode(errors="replace").decode() != name:
            return
        if not path.exists() and not any(parent.is_file() for parent in path.parents):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o755 if executable else 0o644)
            self._names.add(name)

    def add_folder(self, name: str) -> None:
        path = self.path / (name := os.path.normpath(name))
        if not any(each.is_file() for each in (path, *path.parents)):
            path.mkdir(parents=True, exist_ok=True)
            self._names.add(name)

    def unused_name(self, stem: str, suffix: str = "") -> str:
        names = (f"{KEY}/{stem}-{number}{suffix}" for number in itertools.count(1))
        return next(name for name in names if not (self.path / name).exists())

    def keep_only(self, used: Iterable[str]) -> None:
        """`used` names files, and folders that are needed even if they are empty."""
        self._names &= {STUDY, README, *map(os.path.normpath, used)}
        for path in sorted(self.path.rglob("*"), reverse=True):
            name = path.relative_to(self.path)
            if name.parts[0] != STORE and str(name) not in self._names:
                with suppress(OSError):  # a folder that holds something stays
                    path.rmdir() if path.is_dir() else path.unlink()

    def pack(self, output: Path, top: str) -> None:
        stored = (str(path.relative_to(self.path)) for path in (self.path / STORE).rglob("*"))
        with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in sorted({*self._names, *stored} - {"."}):
                archive.write(self.path / name, f"{top}/{name}")
