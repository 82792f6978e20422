"""Finds the Python code that a command runs."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from solvers.external.bundle import locate, read_bytes
from solvers.external.imports import Imports
from solvers.external.syntax import absolute_imports, changes_the_path, short_texts

_PYTHON = re.compile(r"(python|pypy)[\d.]*")


def follow_python(words: Sequence[str], named: list[Path], imports: Imports) -> None:
    """Add what its scripts, its `-m` and its `-c` import. `named` are the files in the command."""
    base = imports.base
    executable = Path(shutil.which(words[0]) or locate(words[0], base))
    script = _first_line(executable)
    # Any word may be a line for a shell, as in [sh, -c, "python3 -m mine"].
    spoken = [part for word in words for part in _split(word)]
    python = next(filter(_is_python, [*words, *script, *spoken]), None)
    imports.interpreter = python and shutil.which(locate(python, base) if "/" in python else python)
    scripts = [file for file in named if file.suffix == ".py"]
    codes = [read_bytes(file) for file in scripts]
    imports.first = [folder for code in codes for folder in _folders_named(code)]
    for file in scripts:
        imports.follow([file], file.parent)
    if any(map(_is_python, script)) and executable not in scripts:  # as pip makes for a package
        beside = executable.parent if executable in named else None
        imports.follow([], beside, absolute_imports(read_bytes(executable)))
    if python:
        names = [f"{name}.__main__" for flag, name in pairwise(spoken) if flag == "-m"]
        for code in (code for flag, code in pairwise(words) if flag == "-c"):
            names += absolute_imports(os.fsencode(code))
        imports.follow([], base, names)


def _is_python(word: str) -> bool:
    return bool(_PYTHON.fullmatch(word.rpartition("/")[2]))


def _first_line(executable: Path) -> list[str]:
    """The words after #!, if it is a script."""
    with suppress(OSError), executable.open("rb") as file:
        if file.read(2) == b"#!":
            return os.fsdecode(file.readline(4096)).split()
    return []


def _split(word: str) -> list[str]:
    try:
        return shlex.split(word)
    except ValueError:
        return [word]


def _folders_named(code: bytes) -> list[str]:
    """Those that it spells out, and may put on sys.path."""
    paths = map(os.path.expanduser, sorted(short_texts(code))) if changes_the_path(code) else ()
    return [path for path in paths if path.startswith("/") and os.path.isdir(path)]  # noqa: PTH112
