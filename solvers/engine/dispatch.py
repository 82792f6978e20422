"""Lets one compiled search serve several problems, each of which gives it a few functions.

Numba caches no kernel that takes a function as an argument. So a problem's functions are found
by the type of its state, which is a NamedTuple, and the search is compiled once for each type.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any

from numba.extending import overload

from solvers.engine.compiling import OPTIONS, Function


def given_by(*states: type, tight: bool = False) -> Callable[[Function], Function]:
    """Declare a function, for kernels to call, whose first argument is one of these states.

    Its body is the kernel of the same name in the module that defines the state. A module that
    has none gets the body that is declared. If all bodies are `tight`, it counts no references
    either, and is merged into its callers.
    """
    options = OPTIONS | ({"_nrt": False, "forceinline": True} if tight else {})

    def declare(stub: Function) -> Function:
        @functools.wraps(stub)
        def choose(state: Any, *_: Any) -> Any:
            assert state.instance_class in states
            body = getattr(sys.modules[state.instance_class.__module__], stub.__name__, stub)
            return getattr(body, "py_func", body)

        overload(stub, strict=False, jit_options=options)(choose)
        return stub

    return declare
