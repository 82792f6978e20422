"""Writes Numba's functions and types. No compiled code is taken: it holds old values of globals."""

from contextlib import suppress
from typing import Any

import numba
from numba.core.registry import CPUDispatcher
from numba.np.ufunc.dufunc import DUFunc

from solvers.external.capture.functions import keep_declaration, write_function
from solvers.external.capture.rebuilding import numba_type
from solvers.external.capture.script import Script


def write_numba(script: Script, value: Any) -> str:
    if isinstance(value, CPUDispatcher):
        return _write_jitted(script, value)
    if isinstance(value, DUFunc):
        return _write_vectorized(script, value)
    if isinstance(value, numba.types.Type):
        with suppress(Exception):
            if numba_type(repr(value)) == value:
                return script.call("shoplab.numba_type", repr(value))
    raise script.refusal(
        f"needs Numba's {type(value).__name__}, which cannot be copied. Make it in a module, "
        "import that module, and use it as module.name."
    )


def _write_jitted(script: Script, dispatcher: Any) -> str:
    function = write_function(script, dispatcher.py_func, stands_for=dispatcher)
    options = _options(dispatcher.targetoptions | {"locals": dispatcher.locals or None})
    made = f"shoplab.jit({function}, **{script.value(options)})"
    name = script.assign(dispatcher, script.new_name(f"{function}_compiled"), made)
    if not dispatcher._can_compile:
        declared = (each.signature for each in dispatcher.overloads.values())
        listed = tuple((each.return_type, *each.args) for each in declared)
        script.signatures[name] = script.value(listed)
    keep_declaration(script, dispatcher, name)
    return name


def _write_vectorized(script: Script, ufunc: Any) -> str:
    dispatcher = ufunc._dispatcher
    function = write_function(script, dispatcher.py_func, stands_for=ufunc)
    options = _options(dispatcher.targetoptions | {"identity": ufunc.identity})
    made = f"{script.call(script.module('numba') + '.vectorize', **options)}({function})"
    name = script.assign(ufunc, script.new_name(f"{function}_compiled"), made)
    if ufunc._frozen:
        listed = tuple((each.return_type, *each.args) for each in dispatcher.overloads)
        script.signatures[name] = script.value(listed)
    return name


def _options(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in sorted(given.items()) if value is not None}
