"""Finds the modules that a user's Python file imports from beside it, without running it."""

import ast
import os
import warnings
from collections.abc import Iterable, Iterator
from importlib.machinery import all_suffixes
from pathlib import Path

import solvers

_OUR_FOLDER = Path(solvers.__file__).resolve().parents[1]
_OUR_NAMES = ("shoplab", "solvers", "tuning", "pipeline")


def with_local_imports(files: Iterable[Path], folder: Path) -> list[Path]:
    """These files, and all that they import from `folder`, directly or not."""
    found: set[Path] = set()
    waiting = list(files)
    ours = _OUR_NAMES if folder.resolve() == _OUR_FOLDER else ()
    while waiting:
        if (file := waiting.pop()) in found:
            continue
        found.add(file)
        for level, name in imported_names(file.read_bytes()) if file.suffix == ".py" else ():
            if level:
                start = Path(os.path.normpath(file.joinpath(*[".."] * level)))
                waiting += _files_of(name, start)
            elif name.partition(".")[0] not in ours:
                waiting += _files_of(name, folder)
    return sorted(found)


def imported_names(code: bytes) -> Iterator[tuple[int, str]]:
    """(leading dots, dotted name) of whatever might be a module. Nothing if it does not parse."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(code)
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = f"{node.module}." if node.module else ""
            yield from ((node.level, parent + alias.name) for alias in node.names)


def module_files(stem: Path) -> list[Path]:
    """The source or extension module of this name, and the package's __init__.py."""
    options = [stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in all_suffixes())]
    return [option for option in options if option.is_file()]


def _files_of(name: str, folder: Path) -> Iterator[Path]:
    for part in name.split("."):
        if part == "*":
            yield from folder.glob("*.py")
        folder /= part
        yield from module_files(folder)
