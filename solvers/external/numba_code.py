"""Gives a user's Numba functions a cache, as our own kernels have."""

from collections.abc import Iterator
from contextlib import suppress
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core.registry import CPUDispatcher
from numba.core.typing import signature
from numba.np.ufunc.dufunc import DUFunc
from numba.np.ufunc.ufuncbuilder import UFuncDispatcher

from solvers.engine.compiling import compile_in_turn
from solvers.engine.kernel_cache import CheckedCache
from solvers.engine.search import Search
from solvers.external.capture.definitions import uses_of
from solvers.external.loading import PREFIX

#: One for all of a tree's functions, since two that call each other would wait for each other.
_TURN = ".compiling"


class _CapturedCache(CheckedCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """The folder's name covers its closure, which Numba hashes otherwise in each process."""
        return signature, codegen.magic_tuple()


def adopt_functions(module: ModuleType, tree: Path) -> None:
    for value in list(vars(module).values()):
        function = value.search if isinstance(value, Search) else value
        if isinstance(function, CPUDispatcher) and function.__module__ == module.__name__:
            _adopt(function, tree, CheckedCache)


def adopt_captured(function: Any, folder: Path) -> None:
    if isinstance(function, CPUDispatcher):  # unless NUMBA_DISABLE_JIT is set
        _adopt(function, folder, _CapturedCache)


def _adopt(function: Any, tree: Path, cache: type[CheckedCache]) -> None:
    """Cache a Numba function with its unpacked files, in a folder that any edit renames."""
    if function.targetoptions.get("forceobj") or "compile" in vars(function):
        return
    function.targetoptions["nogil"] = True  # so that its progress can be watched
    with suppress(FileNotFoundError):  # it was made from a text, or the cache was just deleted
        function._cache = cache(function.py_func, tree / "__pycache__")
        compile_in_turn(function, tree / _TURN)


def compile_declared(signatures: dict[Any, Any]) -> None:
    """Callees first, or a caller would compile them for types that they do not declare."""
    seen: set[int] = set()

    def visit(function: Any) -> None:
        inner = function._dispatcher if isinstance(function, DUFunc) else function
        plain = inner.py_func if isinstance(inner, CPUDispatcher | UFuncDispatcher) else inner
        if id(function) in seen or not isfunction(plain) or PREFIX not in str(plain.__module__):
            return
        seen.add(id(function))
        for each in _used_by(plain):
            visit(each)
        if function in signatures:
            for result, *arguments in signatures[function]:
                (function.compile if inner is function else function.add)(
                    signature(result, *arguments)
                )
            function.disable_compile()

    for function in signatures:
        visit(function)


def _used_by(function: Any) -> Iterator[object]:
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    yield from map(function.__globals__.get, sorted(uses_of(function.__code__).read))
