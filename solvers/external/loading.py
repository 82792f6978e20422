"""Imports a user's files as a package of their own.

Two solvers may each have a `search.py` and a `moves.py`, and either may have a `solvers.py`. So
each gets a package named after its fingerprint, and its `import moves` is turned to that package.
"""

import builtins
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from solvers.external.imports import module_files

PREFIX = "shoplab_own_"


class OwnPackage:
    """The modules in `folder`, which lies in the unpacked `tree`. It is also their finder."""

    def __init__(self, key: str, folder: Path, tree: Path) -> None:
        self.name, self.folder, self.tree = PREFIX + key, folder, tree
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._is_own: dict[str, bool] = {}
        spec = ModuleSpec(self.name, None, is_package=True)
        self._path = spec.submodule_search_locations = [str(folder)]
        if self.name not in sys.modules:
            sys.modules[self.name] = module_from_spec(spec)
            sys.meta_path.insert(0, self)

    def module(self, name: str) -> ModuleType:
        return import_module(f"{self.name}.{name}")

    def file(self, path: Path) -> ModuleType:
        """A file in the folder, whatever its name."""
        name = f"{self.name}.{path.stem.replace('.', '_')}"
        if name not in sys.modules:
            spec = spec_from_file_location(name, path, loader=_Loader(name, str(path), self))
            assert spec and spec.loader
            sys.modules[name] = module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[name])
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(f"{self.name}."):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, self)
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not self._owns(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.name}.{top}"]

    def _owns(self, name: str) -> bool:
        # A folder of its own that the user's code puts on sys.path belongs to the package too.
        for entry in sys.path:
            if str(entry).startswith(str(self.tree)) and entry not in self._path:
                self._path.append(entry)
                self._is_own.clear()
        if name not in self._is_own:
            stems = [Path(folder, name) for folder in self._path]
            self._is_own[name] = any(map(module_files, stems)) or (
                any(stem.is_dir() for stem in stems) and not _is_installed(name)
            )
        return self._is_own[name]


def _is_installed(name: str) -> bool:
    """As in Python itself, a folder without __init__.py yields to any real module of its name."""
    spec = find_spec(name)
    return spec is not None and spec.origin is not None


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, package: OwnPackage) -> None:
        super().__init__(name, path)
        self.package = package

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self.package.builtins
        super().exec_module(module)
        for value in list(vars(module).values()):
            function = value.search if type(value).__name__ == "Solver" else value
            if isinstance(function, CPUDispatcher) and function.__module__ == module.__name__:
                _adopt(function, self.package.tree / ".compiling.lock")


class _WillingCache(FunctionCache):  # type: ignore[misc]
    """The user did not ask for a cache, so a function that cannot be cached is no error."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def _adopt(function: Any, lock: Path) -> None:
    """Cache a Numba function beside its unpacked file, in a folder that any edit renames."""
    if function.targetoptions.get("forceobj") or "compile" in vars(function):
        return
    function.targetoptions["nogil"] = True  # so that its progress can be watched
    if isinstance(function._cache, NullCache):
        function._cache = _WillingCache(function.py_func)
    compile_unlocked = function.compile

    def compile_locked(signature: object) -> object:
        with global_compiler_lock:
            from filelock import FileLock

            with FileLock(lock, is_singleton=True):
                return compile_unlocked(signature)

    function.compile = compile_locked
