"""Gives a user's Numba functions a cache, as our own kernels have."""

from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.registry import CPUDispatcher

from solvers.engine.compiling import compile_under_lock
from solvers.engine.kernel_cache import CheckedCache
from solvers.engine.search import Search


def adopt_functions(module: ModuleType, lock: Path) -> None:
    for value in list(vars(module).values()):
        function = value.search if isinstance(value, Search) else value
        if isinstance(function, CPUDispatcher) and function.__module__ == module.__name__:
            _adopt(function, lock)


def _adopt(function: Any, lock: Path) -> None:
    """Cache a Numba function beside its unpacked file, in a folder that any edit renames."""
    if function.targetoptions.get("forceobj") or "compile" in vars(function):
        return
    function.targetoptions["nogil"] = True  # so that its progress can be watched
    function._cache = CheckedCache(function.py_func)
    compile_under_lock(function, lock)
