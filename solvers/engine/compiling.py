"""Compiles kernels with Numba: cached, once for each CPU model, and on nobody's clock."""

import platform
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from solvers.cache import cache_folder
from solvers.engine.kernel_cache import CheckedCache, cpu_tag
from solvers.engine.source_hash import source_hash
from solvers.engine.turns import turn

Function = TypeVar("Function", bound=Callable[..., Any])

#: Division by zero gives inf or 0 and does not raise, which keeps error paths out of hot loops.
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

if platform.machine() == "x86_64":
    # LLVM would turn a `max` of loaded numbers into a branch, which in a schedule is a coin's toss.
    binding.set_option("", "-x86-cmov-converter=false")


def kernel(function: Function) -> Function:
    """Compile a function on its first use."""
    return _compiled(function)


def tight_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns arrays nor takes a Run, so counts no references."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A small kernel that is always merged into its callers."""
    return _compiled(function, forceinline=True)


def inner_kernel(function: Function) -> Function:
    """A tight kernel that only kernels call, and that is merged into them.

    It needs no way in from Python, which for a large tuple of arrays takes longest to compile.
    """
    return cast(Function, register_jitable(**OPTIONS, _nrt=False, forceinline=True)(function))


def pasted_kernel(function: Function) -> Function:
    """A step whose text is pasted into the kernel that calls it, as suits one with one caller.

    Numba optimises and compiles a kernel with all that it calls, so each level of calls costs time.
    """
    return cast(Function, numba.njit(inline="always")(function))


def _compiled(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(nogil=True, **OPTIONS, **options)(function)
    # Numba's cache misses a change to a callee in another file, so the folder's name covers them.
    module = function.__module__
    folder = cache_folder() / "kernels" / f"{numba.__version__}-{source_hash(module, __name__)}"
    dispatcher._cache = CheckedCache(function, folder)
    compile_in_turn(dispatcher, folder / f"{module}.{function.__qualname__}")
    return cast(Function, dispatcher)


def compile_in_turn(dispatcher: Any, name: Path) -> None:
    """Other processes on this CPU model wait, and then find the result in the cache."""
    compile_now = dispatcher.compile

    def compile_once(signature: object) -> object:
        def is_needless() -> bool:
            return signature in dispatcher.overloads or dispatcher._cache.is_settled(signature)

        # The compiler's lock comes first, since that keeps the wait off a run's clock.
        with global_compiler_lock, turn(name.with_name(f"{name.name}.{cpu_tag()}"), is_needless):
            return compile_now(signature)

    dispatcher.compile = compile_once


class Watcher:
    """Told when this thread is held up by the compiler. Override what you need."""

    def paused(self) -> None:
        """Numba has begun to compile, to load from its cache, or to wait for another process."""

    def compiling(self) -> None:
        """The cache had no answer, so this will take seconds. Called for each function."""

    def resumed(self, cpu_seconds: float) -> None:
        """Numba is done, having used this much CPU time."""


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.watchers: list[Watcher] = []
        self.depth = 0
        self.since = 0.0


_thread = _ThreadState()


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    _thread.watchers.append(watcher)
    try:
        yield
    finally:
        _thread.watchers.remove(watcher)


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, happened: Any) -> None:
        if happened.kind == "numba:compile":
            for watcher in _thread.watchers:
                watcher.compiling()
            return
        _thread.depth += 1
        if _thread.depth == 1:
            _thread.since = time.thread_time()
            for watcher in _thread.watchers:
                watcher.paused()

    def on_end(self, happened: Any) -> None:
        if happened.kind == "numba:compile":
            return
        _thread.depth -= 1
        if _thread.depth == 0:
            for watcher in _thread.watchers:
                watcher.resumed(time.thread_time() - _thread.since)


event.register("numba:compiler_lock", _Listener())
event.register("numba:compile", _Listener())
