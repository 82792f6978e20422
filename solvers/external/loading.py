"""Imports a user's files as a package of their own.

Two solvers may each have a `search.py` and a `moves.py`, and either may have a `solvers.py`. So
each gets a package named after its fingerprint, and its `import moves` is turned to that package.
While it is active, so is every other way to import `moves`, such as `importlib`.

A child process that unpickles one of the user's functions imports this module too, on the run's
clock, so it must stay light.
"""

import builtins
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.machinery import FrozenImporter, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from solvers.errors import InputError
from solvers.external.imports import module_files
from solvers.external.origins import origin

PREFIX = "shoplab_own_"
#: Found by a child process, which inherits sys.path and nothing else, under the package's name.
_STUB = """import sys
sys.path.insert(0, {ours!r})
import solvers
del sys.path[0]
from solvers.external.loading import Layout, OwnPackage
OwnPackage(__name__, {layout!r}).activate_in_child()
"""


class Layout(NamedTuple):
    """Where a solver's files are."""

    tree: str  # this process's copy
    cached_tree: str  # the machine's copy, beside which Numba keeps compiled code
    folder: str  # where imports look first
    names: list[str]  # every name that one of its files or folders could be imported by
    #: Top-level names that lead elsewhere in the tree, each with its file or folder.
    places: list[tuple[str, str]]
    #: Top-level names of libraries. None for a stored solver whose imports were not followed.
    libraries: list[str] | None


class OwnPackage:
    """The package's finder."""

    def __init__(self, name: str, layout: Layout) -> None:
        self.name, self.layout = name, layout
        self.builtins = vars(builtins) | {"__import__": self._import}
        #: The folders that the user's code has put on sys.path, before and after the usual ones.
        self.before: list[str] = []
        self.after: list[str] = []
        self._is_own: dict[str, bool] = {}
        self._aliases: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        self._usual_path: list[str] | None = None  # while it is active
        self._stubs = str(Path(layout.tree).with_name("stubs"))
        spec = ModuleSpec(name, None, is_package=True)
        self._path = spec.submodule_search_locations = [layout.folder]
        sys.modules[name] = module_from_spec(spec)
        sys.meta_path.insert(sys.meta_path.index(FrozenImporter) + 1, self)

    def write_stub(self) -> None:
        Path(self._stubs).mkdir()
        text = _STUB.format(ours=str(Path(__file__).parents[2]), layout=self.layout)
        Path(self._stubs, f"{self.name}.py").write_text(text, encoding="utf-8")

    def module(self, name: str) -> ModuleType:
        return import_module(f"{self.name}.{name}")

    @contextmanager
    def active(self, *, for_one_run: bool = False) -> Iterator[None]:
        """Whatever the user's code does to sys.path and sys.modules, no other solver sees.

        Nor does a later run see the folders that one run adds, which may depend on its parameters.
        """
        if self._usual_path is not None:
            yield
            return
        added, path = (self.before, self.after), self._path.copy()
        self.activate()
        try:
            yield
        finally:
            self._deactivate()
            if for_one_run and added != (self.before, self.after):
                self._forget([folder for folder in self._path if folder not in path])
                self._set_added(*added)

    def activate(self) -> None:
        # A notebook may have imported an older version of one of the modules by itself.
        namesakes = [name for name in self.layout.names if name in sys.modules]
        for name in [name for name in namesakes if _is_users(name) and self._owns(name)]:
            inside = [each for each in sys.modules if each.partition(".")[0] == name]
            self._hidden |= {each: sys.modules.pop(each) for each in inside}
        self._hidden |= {name: sys.modules[name] for name in self._aliases if name in sys.modules}
        self._usual_path = sys.path.copy()
        sys.path[:] = [*self.before, *sys.path, self._stubs, *self.after]
        sys.modules.update(self._aliases)

    def activate_in_child(self) -> None:
        """Its sys.path is the parent's, with all that the user's code had added."""
        self._usual_path = [each for each in sys.path if not self._in_tree([each])]
        self._notice_path()

    def _deactivate(self) -> None:
        assert self._usual_path is not None
        self._notice_path()
        sys.path[:], self._usual_path = self._usual_path, None
        for name in self.layout.names:  # those that the user's code put there by hand
            if _lies_in(sys.modules.get(name), [self.layout.tree]):
                self._aliases[name] = sys.modules[name]
        for name in self._aliases:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)
        self._hidden = {}

    def _forget(self, folders: list[str]) -> None:
        own = [name for name in sys.modules if name.startswith(f"{self.name}.")]
        for modules, names in (sys.modules, own), (self._aliases, list(self._aliases)):
            for name in names:
                if _lies_in(modules[name], folders):
                    del modules[name]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top, _, inner = name.partition(".")
        if top == self.name:
            return self._own_spec(name, inner, path)
        if (
            self._usual_path is None
            or top.startswith(PREFIX)
            or not (top in self._aliases or self._is_asking())
        ):
            return None
        if top in self._aliases or (not inner and self._owns(top)):
            spec = self._own_spec(f"{self.name}.{name}", name, path or self._path)
            return spec and _alias_spec(name, spec, self)
        if not inner:
            self._require_library(name)
        return None

    def _own_spec(self, name: str, inner: str, path: Sequence[str] | None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        places = [place for each, place in self.layout.places if each == inner]
        if places and not (spec and spec.origin):
            first = Path(places[0])
            file = first if first.is_file() else first / "__init__.py"
            spec = spec_from_file_location(name, file) if file.is_file() else ModuleSpec(name, None)
            if spec and first.is_dir():
                spec.submodule_search_locations = places
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, self)
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        # C code, such as pickle's, passes a list, and then looks for the plain name in sys.modules.
        if level or fromlist == [] or not self._owns(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.name}.{top}"]

    def _notice_path(self) -> None:
        """A folder of its own that the user's code puts on sys.path belongs to the package too."""
        if self._usual_path is None:
            return
        usual = {*self._usual_path, self._stubs}
        before = list(takewhile(lambda entry: entry not in usual, map(str, sys.path)))
        after = [entry for entry in map(str, sys.path[len(before) :]) if entry not in usual]
        if (before, after) != (self.before, self.after):
            self._set_added(before, after)

    def _set_added(self, before: list[str], after: list[str]) -> None:
        self.before, self.after = before, after
        self._path[:] = [*self._in_tree(before), self.layout.folder, *self._in_tree(after)]
        self._is_own.clear()

    def _in_tree(self, folders: list[str]) -> list[str]:
        real = map(os.path.realpath, folders)
        return [each for each in real if Path(each).is_relative_to(self.layout.tree)]

    def _owns(self, name: str) -> bool:
        self._notice_path()
        if name not in self._is_own:
            stems = [Path(folder, name) for folder in self._path]
            self._is_own[name] = (
                any(map(module_files, stems))
                or name in dict(self.layout.places)
                or (any(stem.is_dir() for stem in stems) and not _is_module(name))
            )
        return self._is_own[name]

    def _is_asking(self) -> bool:
        """Whether the import under way is the user's. What a library imports is its own affair."""
        frame = sys._getframe()
        while frame.f_back and str(frame.f_globals.get("__name__")).startswith(_MACHINERY):
            frame = frame.f_back
        return frame.f_code.co_filename.startswith((self.layout.tree, self.layout.cached_tree))

    def _require_library(self, name: str) -> None:
        """Code of the user's that is in no key would leave old results standing after an edit."""
        if self.layout.libraries is None or name in self.layout.libraries:
            return
        with self._standing_aside():
            places = origin(name, []).places
        if places and not Path(places[0]).is_relative_to(self.layout.tree):
            raise InputError(
                f"the solver imports {places[0]}, which could not be seen beforehand, so "
                "an edit to it would go unnoticed. List it under `files`."
            )

    @contextmanager
    def _standing_aside(self) -> Iterator[None]:
        usual, self._usual_path = self._usual_path, None
        try:
            yield
        finally:
            self._usual_path = usual


_MACHINERY = ("importlib", "_frozen_importlib", "runpy", "pkgutil", __name__)


def _lies_in(module: ModuleType | None, folders: list[str]) -> bool:
    file = vars(module).get("__file__") if module else None
    return str(file).startswith(tuple(f"{folder}/" for folder in folders))


@cache
def _is_users(name: str) -> bool:
    """Of a module that is imported: whether it is neither Python's, ours nor a library's."""
    return bool(origin(name, []).places)


def _is_module(name: str) -> bool:
    """As in Python itself, a folder without __init__.py yields to any real module of its name."""
    others = (finder for finder in sys.meta_path if not isinstance(finder, OwnPackage))
    return any((spec := each.find_spec(name, None)) and spec.origin for each in others)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, package: OwnPackage) -> None:
        super().__init__(name, path)
        self.package = package

    def get_code(self, name: str) -> CodeType:
        """Numba finds its cache by the code's file name, so that is the same in every process."""
        tree, cached_tree, *_ = self.package.layout
        twin = Path(cached_tree, os.path.relpath(self.path, tree))
        return self.source_to_code(self.get_data(self.path), twin if twin.exists() else self.path)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self.package.builtins
        super().exec_module(module)
        if "numba" in sys.modules:
            from solvers.external.numba_code import adopt_functions

            adopt_functions(module, Path(self.package.layout.cached_tree))


class _AliasLoader(_Loader):
    """Gives one of the package's modules under its plain name."""

    def exec_module(self, module: ModuleType) -> None:
        own = self.package.module(self.name)
        vars(module).update({k: v for k, v in vars(own).items() if not k.startswith("__")})
        sys.modules[self.name] = self.package._aliases[self.name] = own


def _alias_spec(name: str, own: ModuleSpec, package: OwnPackage) -> ModuleSpec:
    spec = ModuleSpec(name, _AliasLoader(name, own.origin or "", package), origin=own.origin)
    spec.submodule_search_locations = own.submodule_search_locations
    return spec
