"""A program's command, and the files that it names."""

import hashlib
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from solvers.errors import InputError
from solvers.external.bundle import locate, relative_name

_OPTION = re.compile(r"(--?[\w-]+=)?(.*)", re.DOTALL)


class Command(NamedTuple):
    words: tuple[str, ...]
    files: list[Path]
    installed: str  # see Source
    copies: tuple[tuple[str, str], ...]


def read_command(command: Sequence[str], base: Path) -> Command:
    if not command or not command[0] or any("\0" in word for word in command):
        raise InputError('a command is a list of words, as in [./mine, "{instance}"].')
    base = locate(".", base)
    first, installed = _executable(command[0], base)
    words, files, copies = [first] if installed else [], [], {}
    for word in command[1:] if installed else [first, *command[1:]]:
        option, name = split_option(word)
        path = locate(name, base)
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a word that is too long)
            files.append(path)
            copy = relative_name(path, base)
            if name.startswith(("/", "~")) and not path.is_relative_to(base):
                name, copies[str(path)] = str(path), copy
            else:
                name = copy if words else f"./{copy}"
        words.append(option + name)
    return Command(tuple(words), files, installed, tuple(copies.items()))


def split_option(word: str) -> tuple[str, str]:
    """The two halves of --table=file; the first is empty for any other word."""
    match = _OPTION.fullmatch(word)
    assert match
    return match[1] or "", match[2]


def _executable(word: str, base: Path) -> tuple[str, str]:
    """The first word, and the hash of its file if it is installed software, which stays put."""
    path = locate(word, base)
    on_path = None if "/" in word else shutil.which(word)
    if on_path:
        return word, file_digest(Path(on_path))
    if not os.path.isfile(path):  # noqa: PTH113
        hint = " Give each word as an item of the list: there is no shell." if " " in word else ""
        where = path if "/" in word else f"{word!r} on the PATH or in {base}"
        raise InputError(f"there is no program {where}.{hint}")
    if not os.access(path, os.X_OK):
        raise InputError(
            f"{path} is not executable. Use `chmod +x`, or name its interpreter first."
        )
    found = shutil.which(path.name)
    on_the_path = found and Path(found).parent == path.parent and not path.is_relative_to(base)
    if on_the_path or (path.parent.parent / "pyvenv.cfg").exists():
        return str(path), file_digest(path)
    return word, ""


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
