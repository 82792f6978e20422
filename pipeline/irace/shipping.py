"""Which files a runner gets, as it runs in a copy of them and not in irace's execDir.

What a program will open cannot be known. So it gets all that lies in its own folder and in
execDir, but for what is surely no part of it, and whatever else its text names.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pipeline.irace.places import Notes, Place, shown
from solvers.external.bundle import is_own_folder

#: Above either, only what the runner names is shipped: the copy is checked after every run.
MAX_FILES, MAX_BYTES = 1000, 100 * 2**20
_MAX_SCRIPT_BYTES = 200_000
_RESULTS = re.compile(r"(?i).*(\.(rdata|log|out|err|stdout|stderr)|~)")
_PAPERS = re.compile(r"(?i)(readme|licen[cs]e)(\.\w+)?|.*\.(md|pdf)")
_SYSTEM = re.compile(r"/(bin|sbin|usr|lib\w*|etc|dev|proc|sys)/")
_PATH = re.compile(r"""[^\s"'`=:;,|&<>(){}\[\]$*]+""")
#: The name of a file that a script redirects into, or opens for writing.
_WRITTEN = re.compile(
    r""">\s*(?:"?\$\(dirname [^)]{0,99}\))?(?:\S{0,500}/)?["']?([\w.+-]+)["']?(?=[\s;)]|$)"""
    r"""|\b([\w.+-]{1,99})["']\s*,\s*["'][aw]b?["']"""
)
_PROGRAM = re.compile(r"""(?im)^\s*(?:exe|executable|solver)\s*=\s*["']?((?:~|\.\.?|)/[\w./+-]+)""")


class Shipment(NamedTuple):
    files: list[Path]
    #: Folders that hold only results, or nothing. The runner may want to write there.
    hollow: list[Path]


def choose_files(
    runner: Path, directory: Path, instances: set[Path], others: set[Path], notes: Notes
) -> Shipment:
    """`others` are irace's own files and the study, which go only if the runner names them."""
    folders = [directory] if _SYSTEM.match(str(runner)) else [directory, runner.parent]
    named = _named_by(runner, folders)
    chooser = _Chooser(instances, {*others, *(path.parent for path in instances)} - named, named)
    chooser.written = {"".join(names) for names in _WRITTEN.findall(script_text(runner))}
    chosen = {path for path in named if path.is_file() and chooser.wants(path)}
    hollow = set()
    if _too_much(folders, chooser):
        notes.difference(
            Place(runner),
            f"its folders hold over {MAX_FILES:,} files or {MAX_BYTES >> 20} MB, so it gets only "
            "the files that it names. Add what else it needs to `files`.",
        )
    else:
        chosen.update(path for folder in folders for path in chooser.entries(folder))
        hollow = {path for folder in folders for path in chooser.hollow(folder)} - {directory}
    for name in _PROGRAM.findall(script_text(runner)):
        program = Path(os.path.normpath(directory / os.path.expanduser(name)))
        if not any(path.name == program.name for path in named):
            notes.fault(Place(runner), f"it seems to start {shown(program)}, which is not there.")
    files = [path for path in chosen - {runner} if chosen.isdisjoint(path.parents)]
    return Shipment(sorted(files), sorted(hollow))


@dataclass
class _Chooser:
    instances: set[Path]
    others: set[Path]
    named: set[Path]
    #: The names of the runner's own records, which grow with each run and so must be in no key.
    written: set[str] = field(default_factory=set)

    def wants(self, path: Path) -> bool:
        if path in self.others or not self.instances.isdisjoint([path, *path.parents]):
            return False
        if path.name.startswith(".") and path not in self.named:
            return False
        if not path.is_file():
            return is_own_folder(path) and path.name != "__pycache__"
        if _is_result(path) or _PAPERS.fullmatch(path.name):
            return False
        if path.name in self.written and not os.access(path, os.X_OK):
            return False
        is_yaml = path.suffix in (".yaml", ".yml")
        is_study = is_yaml and re.search(r"(?m)^variants:", script_text(path))
        return not is_study and os.access(path, os.R_OK)

    def hollow(self, folder: Path) -> Iterator[Path]:
        for path in (path for path in _listing(folder) if path.is_dir() and self.wants(path)):
            if not all(_is_result(each) or each.name.startswith(".") for each in _listing(path)):
                yield from self.hollow(path)
            elif not self._will_grow(path):
                yield path

    def files(self, folder: Path) -> Iterator[Path]:
        for path in filter(self.wants, _listing(folder)):
            yield from [path] if path.is_file() else self.files(path)

    def entries(self, folder: Path) -> Iterator[Path]:
        """The wanted files, with a folder standing for all in it where it can."""
        for path in filter(self.wants, _listing(folder)):
            if path.is_file():
                yield path
            else:
                inside = list(self.entries(path))
                is_whole = inside and inside == _listing(path) and not self._will_grow(path)
                yield from [path] if is_whole else inside

    def _will_grow(self, folder: Path) -> bool:
        """Whether the study is about to be written there."""
        return any(folder in path.parents for path in self.others)


def _is_result(path: Path) -> bool:
    is_program = path.suffix == ".out" and os.access(path, os.X_OK)  # a compiler's a.out
    return bool(_RESULTS.fullmatch(path.name)) and not is_program


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _too_much(folders: list[Path], chooser: _Chooser) -> bool:
    files = {path for folder in folders for path in islice(chooser.files(folder), MAX_FILES + 1)}
    return len(files) > MAX_FILES or sum(path.stat().st_size for path in files) > MAX_BYTES


def script_text(path: Path) -> str:
    """A small text file without its lines of comment. Else empty."""
    try:
        small = path.is_file() and path.stat().st_size <= _MAX_SCRIPT_BYTES
        content = path.read_bytes() if small else b""
    except OSError:
        return ""
    return "" if b"\0" in content else re.sub(r"(?m)^[ \t]*#.*", "", os.fsdecode(content))


def _named_by(runner: Path, folders: list[Path]) -> set[Path]:
    """What exists of the paths in the runner's text, and in that of the scripts which it names."""
    named, waiting = {runner}, [runner]
    while waiting:
        script = waiting.pop()
        for word in set(_PATH.findall(script_text(script).replace("$HOME/", "~/"))):
            # A path may be the end of a longer one, as in $(dirname $0)/solver.
            starts = [folder / word.lstrip("/") for folder in (*folders, script.parent)]
            for start in (*starts, folders[0] / os.path.expanduser(word)):
                path = Path(os.path.normpath(start))
                if path not in named and not _SYSTEM.match(str(path)) and os.path.exists(path):
                    named.add(path)
                    waiting += [path] * os.access(path, os.X_OK)
    return named
