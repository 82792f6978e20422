"""Hashes of our source code, which key the caches of compiled code.

A run's key has `package_hash` only if the user's solver imports modules that no revision covers.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
#: Compiled code sees a module's globals alone, so imports inside functions do not count.
_IMPORT = re.compile(
    r"^(?:import (solvers[\w.]*)|from (solvers[\w.]*) import (\([^)]*\)|.*))", re.MULTILINE
)


@cache
def source_hash(*modules: str) -> str:
    """A hash of these modules of `solvers` and of all others there that they import."""
    text = "\0".join(f"{module}\0{_source(module)}" for module in sorted(with_imports(*modules)))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def package_hash() -> str:
    """A hash of all of `solvers`."""
    hashed = hashlib.sha256()
    for path in sorted((_ROOT / "solvers").rglob("*.py")):
        hashed.update(b"%b\0%b\0" % (bytes(path.relative_to(_ROOT)), path.read_bytes()))
    return hashed.hexdigest()[:16]


def with_imports(*names: str) -> set[str]:
    """The modules of `solvers` among these names, and those that they import, directly or not."""
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _imports(module)
    return set(filter(_source, found))


@cache
def _source(module: str) -> str:
    """Empty for a package, whose __init__.py holds no code, and for a name that is no module."""
    path = _ROOT / f"{module.replace('.', '/')}.py"
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _imports(module: str) -> list[str]:
    imported = []
    for plain, parent, names in _IMPORT.findall(_source(module)):
        imported.append(plain or parent)
        if parent and not _source(parent):
            imported += [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
    return imported
