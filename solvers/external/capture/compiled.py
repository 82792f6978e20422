"""Writes Numba's functions and types. No compiled code is taken: it holds old values of globals."""

from contextlib import suppress
from numbers import Real
from typing import Any

import numba
from numba.core import ir
from numba.core.caching import NullCache
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import overload
from numba.np.ufunc.dufunc import DUFunc

from solvers.external.capture.differences import warn
from solvers.external.capture.functions import keep_declaration, write_function
from solvers.external.capture.rebuilding import numba_type
from solvers.external.capture.script import Script


def write_numba(script: Script, value: Any) -> str:
    if isinstance(value, CPUDispatcher):
        return _write_jitted(script, value)
    if isinstance(value, DUFunc):
        return _write_vectorized(script, value)
    if isinstance(value, numba.types.Optional):
        return script.call(script.value(numba.types.Optional), value.type)
    if isinstance(value, numba.types.BaseNamedTuple):
        maker = f"{script.value(numba.types.BaseTuple)}.from_types"
        return script.call(maker, value.types, value.instance_class)
    if isinstance(value, numba.types.Type):
        with suppress(Exception):
            if numba_type(repr(value)) == value:
                return script.call("shoplab.numba_type", repr(value))
    raise script.refusal(
        f"needs Numba's {type(value).__name__}, which cannot be copied. Make it in a module, "
        "import that module, and use it as module.name."
    )


def _write_jitted(script: Script, dispatcher: Any) -> str:
    function = write_function(script, dispatcher.py_func, shared=False)
    options = _options(dispatcher.targetoptions | {"locals": dispatcher.locals or None})
    made = f"shoplab.jit({function}, **{script.value(options)})"
    name = script.assign(dispatcher, script.new_name(f"{function}_compiled"), made)
    if not dispatcher._can_compile:
        declared = (each.signature for each in dispatcher.overloads.values())
        listed = tuple((each.return_type, *each.args) for each in declared)
        script.signatures[name] = script.value(listed)
    keep_declaration(script, dispatcher, name)
    _warn_of_frozen_values(dispatcher)
    return name


def _warn_of_frozen_values(dispatcher: Any) -> None:
    function = dispatcher.py_func
    values = function.__globals__
    for compiled in dispatcher.overloads.values():
        for block in getattr(compiled.type_annotation, "blocks", {}).values():
            for read in (statement.value for statement in block.find_insts(ir.Assign)):
                if not (isinstance(read, ir.Global) and read.name in values):
                    continue
                then, value = read.value, values[read.name]
                if isinstance(then, Real) and isinstance(value, Real) and str(then) != str(value):
                    warn(
                        f"Numba compiled {function.__name__} here while {read.name} was {then}. "
                        f"The study uses {value}, which it is now."
                    )


def write_overload(script: Script, function: Any) -> None:
    """What `register_jitable` or `overload` has told Numba about a plain function."""
    kinds = [kind for each, kind in builtin_registry.globals if each is function]
    templates = [template for kind in kinds for template in getattr(kind, "templates", ())]
    if len(templates) > 1 or not all(hasattr(each, "_overload_func") for each in templates):
        raise script.refusal(
            "has several Numba overloads, of which some may be out of date. Define it again with "
            "one, or import it from a module."
        )
    for each in templates:
        options = {"jit_options": _options(each._jit_options), "strict": each._strict}
        options |= {"inline": each._inline._inline, "prefer_literal": each.prefer_literal}
        decorator = script.call(script.value(overload), function, **options)
        script.lines.append(script.call(decorator, each._overload_func))


def _write_vectorized(script: Script, ufunc: Any) -> str:
    dispatcher = ufunc._dispatcher
    function = write_function(script, dispatcher.py_func, shared=False)
    options = _options(dispatcher.targetoptions | {"identity": ufunc.identity})
    options["cache"] = not isinstance(dispatcher.cache, NullCache)
    made = f"{script.call(script.module('numba') + '.vectorize', **options)}({function})"
    name = script.assign(ufunc, script.new_name(f"{function}_compiled"), made)
    if ufunc._frozen:
        listed = tuple((each.return_type, *each.args) for each in dispatcher.overloads)
        script.signatures[name] = script.value(listed)
    return name


def _options(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in sorted(given.items()) if value is not None}
