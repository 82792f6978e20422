"""A program's command: the files that it names, and its {placeholders}."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.errors import InputError, suggest
from solvers.external.bundle import locate, relative_name

#: {name} is filled in, {{name}} gives {name}, and all other braces are ordinary text.
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d]\w*\})\}|\{([^\W\d]\w*)\}")
_OURS = ("instance", "seed", "seconds", "iterations", "evaluations")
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


def check_placeholders(words: Sequence[str], params: Mapping[str, Value], budget: Budget) -> None:
    for name in params.keys() & _OURS:
        raise InputError(f"a parameter cannot be called {name!r}: shoplab fills in {{{name}}}.")
    known = placeholder_values(Path(), 0, params, budget, operations=1)
    for name in (match[2] for word in words for match in _PLACEHOLDER.finditer(word)):
        if name in _OURS and name not in known:
            raise InputError(f"the command has {{{name}}}, but the budget is {budget}.")
        if name and name not in known:
            raise InputError(
                f"the command has {{{name}}}, which is not in `params`. {suggest(name, known)} "
                f"For the text itself, write {{{{{name}}}}}."
            )


def untold_limits(words: Sequence[str], budget: Budget) -> str:
    """The placeholders for the budget's counts that a command lacks. Time needs none: we see it."""
    used = {match[2] for word in words for match in _PLACEHOLDER.finditer(word)}
    counts = [name for name in ("iterations", "evaluations") if getattr(budget, name)]
    return " or ".join(f"{{{name}}}" for name in counts if name not in used)


def placeholder_values(
    instance: Path, seed: int, params: Mapping[str, Value], budget: Budget, operations: int
) -> dict[str, str]:
    values = {name: _as_word(value) for name, value in params.items()}
    values |= {"instance": str(instance), "seed": str(seed)}
    if budget.timed:
        seconds = budget.seconds_for(operations)
        values["seconds"] = np.format_float_positional(seconds, precision=9, trim="-")
    counts = {"iterations": budget.iterations, "evaluations": budget.evaluations}
    return values | {name: str(count) for name, count in counts.items() if count}


def fill(word: str, values: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: match[1] or values[match[2]], word)


def _as_word(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
