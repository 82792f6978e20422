"""Says where an import leads: to Python itself, to an installed library, or to the user's code.

A program's own interpreter runs this file to answer for itself. So it imports nothing of shoplab,
and works in older Pythons.
"""

from __future__ import annotations

import json
import sys
import sysconfig
from contextlib import suppress
from functools import lru_cache
from importlib import invalidate_caches, metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

OUR_NAMES = ("shoplab", "solvers", "tuning", "pipeline")


class Origin(NamedTuple):
    """All is empty for Python's modules, for shoplab's, and for a name that leads nowhere."""

    #: For the user's code: the module's file, or the package's folders.
    places: tuple[str, ...] = ()
    #: For a library: its name at pip, and its version.
    library: str = ""
    version: str = ""


def origins(names: list[str], first: list[str]) -> list[Origin]:
    """Of top-level names, with these folders ahead of the usual ones. Nothing is imported."""
    invalidate_caches()
    return [origin(name, first) for name in names]


def origin(name: str, first: list[str]) -> Origin:
    if name in (*sys.builtin_module_names, "__main__"):
        return Origin()
    spec = PathFinder.find_spec(name, first)
    if not (spec and spec.origin):  # a mere folder yields to any real module of its name
        with suppress(ImportError, ValueError):
            spec = find_spec(name) or spec
    found = spec and (spec.submodule_search_locations or [spec.origin or ""])
    places = [Path(each).absolute() for each in found or () if each and Path(each).exists()]
    for place in places:
        if _is_python(place) or (name in OUR_NAMES and (place.parent / "shoplab.py").exists()):
            return Origin()
        # A library may offer a module from deep inside it, as setuptools does distutils.
        for top in place, *(each for each in place.parents if _is_site(each.parent)):
            if installed := _installed_in(top.parent).get(top.name.partition(".")[0]):
                return Origin((), installed.metadata["Name"], installed.version)
    return Origin(tuple(map(str, places)))


def _is_site(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages")


def _is_python(place: Path) -> bool:
    home = Path(sysconfig.get_path("stdlib")).resolve()
    return place.resolve().parent in (home, home / "lib-dynload")


@lru_cache(maxsize=None)  # noqa: UP033
def _installed_in(folder: Path) -> dict[str, metadata.Distribution]:
    """By top-level name. An editable install puts no module here, so it is not among them."""
    found = {}
    for each in metadata.distributions(path=[str(folder)]):
        # Debian lists no files. Nor does the egg-info in a project's folder, which is no install.
        listed = each.read_text("RECORD")
        if listed is None and _is_site(folder):
            listed = each.read_text("top_level.txt") or each.metadata["Name"]
        tops = {line.partition("/")[0].partition(".")[0] for line in (listed or "").splitlines()}
        found.update(dict.fromkeys(tops, each))
    return found


if __name__ == "__main__":
    sys.path[:] = filter(None, sys.path)
    print(json.dumps(origins(*json.loads(sys.argv[1]))))
