"""Writes any object as an expression of the script."""

import copyreg
import dataclasses
import io
import json
import math
import sys
from collections.abc import Callable
from enum import Enum
from functools import _lru_cache_wrapper, cached_property, lru_cache, partial
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, ForwardRef, TypeVar, get_origin

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.parameters import Param
from solvers.engine.search import Search
from solvers.external.capture.classes import write_class, write_field
from solvers.external.capture.functions import keep_declaration, write_attributes, write_function
from solvers.external.capture.script import Script
from solvers.external.declarations import ATTRIBUTE, Declaration
from solvers.problems.instance import Instance

_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes)


def write(script: Script, value: Any) -> str:
    kind = type(value)
    if kind in _LITERALS:
        return _literal(value)
    if kind in (tuple, frozenset, list, set, dict):
        return _write_container(script, value)
    if isinstance(value, ModuleType):
        if not script.references.is_module(value):
            raise script.refusal(
                f"needs the module {value.__name__}, which workers cannot import. Use the "
                "functions and values in it directly."
            )
        return script.module(value.__name__)
    if isinstance(value, Enum):
        if kind.__members__.get(value._name_) is value:
            return f"{script.value(kind)}[{value._name_!r}]"
        return script.call(script.value(kind), value._value_)
    if kind in (Search, Declaration, Budget, Param, Instance) and not (
        kind is Search and script.references.find(value)
    ):
        return _write_ours(script, value)
    if found := script.references.find(value):
        expression = f"{script.module(found[0])}.{found[1]}"
        if ATTRIBUTE in getattr(value, "__dict__", ()):
            expression = script.assign(value, script.new_name(found[1]), expression)
            keep_declaration(script, value, expression)
        return expression
    if kind is FunctionType:
        if "numba" in sys.modules:
            from solvers.external.capture.compiled import write_overload

            script.later(partial(write_overload, script, value))
        return write_function(script, value)
    if isinstance(value, type):
        return write_class(script, value)
    if kind.__module__.startswith("numba."):
        from solvers.external.capture.compiled import write_numba

        return write_numba(script, value)
    if kind in _WRITERS:
        return _WRITERS[kind](script, value)
    return _write_reduced(script, value)


def _literal(value: Any) -> str:
    if type(value) is complex:
        return f"complex({_literal(value.real)}, {_literal(value.imag)})"
    if type(value) is float and not math.isfinite(value):
        return f"float('{value}')"
    if type(value) is int and value.bit_length() > 1000:
        return hex(value)  # Python limits the digits of a decimal
    return "..." if value is ... else ascii(value)


def _write_container(script: Script, value: Any) -> str:
    kind: Any = type(value)

    def order(item: object) -> tuple[object, ...]:
        return (_literal(item),) if type(item) in _LITERALS else script.written_alone(item)

    def listed() -> str:
        if kind is dict:
            return ", ".join(f"{script.value(k)}: {script.value(v)}" for k, v in value.items())
        items = value if kind in (tuple, list) else sorted(value, key=order)
        return ", ".join(map(script.value, items))

    if kind is tuple:
        return f"({listed()}{',' * (len(value) == 1)})"
    if kind is frozenset:
        return f"frozenset([{listed()}])"
    if kind is list and len(value) > 100 and {*map(type, value)} <= {int, float}:
        made = script.call(script.value(json.loads), json.dumps(value))  # far quicker to compile
        return script.assign(value, script.new_name("data"), made)
    # It is made empty and then filled, since an item may lead back to it.
    name = script.assign(
        value, script.new_name("data"), {list: "[]", dict: "{}"}.get(kind, "set()")
    )
    if value:
        script.lines.append(
            f"{name} += [{listed()}]" if kind is list else f"{name} |= {{{listed()}}}"
        )
    return name


def _write_ours(script: Script, value: Any) -> str:
    """Without the defaults, so that a field of a later release changes no key."""
    kind = type(value)
    if kind is Declaration:
        given, defaults = value._asdict(), Declaration._field_defaults
    else:
        fields = [each for each in dataclasses.fields(value) if each.init]
        given = {each.name: getattr(value, each.name) for each in fields}
        defaults = {
            each.name: each.default_factory() if callable(each.default_factory) else each.default
            for each in fields
        }
    changed = {
        key: each
        for key, each in given.items()
        if type(each) is not type(defaults[key]) or each != defaults[key]
    }
    public = kind not in (Search, Declaration)
    return script.call(script.value(kind) if public else f"shoplab.{kind.__name__}", **changed)


def _write_array(script: Script, array: Any) -> str:
    if array.dtype.hasobject:
        return _write_reduced(script, array)
    name = script.new_name("array")
    np.save(content := io.BytesIO(), array)
    script.files[file := f"shoplab {name}.npy"] = content.getvalue()
    script.assign(array, name, script.call("shoplab.array", file))
    # Their copies share no memory, so a write to one must fail, as the other would miss it.
    siblings = script.arrays.setdefault(id(array if array.base is None else array.base), [])
    for other in siblings:
        if np.shares_memory(array, other):
            script.lines.append(f"{name}.flags.writeable = False")
            script.lines.append(f"{script.value(other)}.flags.writeable = False")
    siblings.append(array)
    return name


def _write_partial(script: Script, value: "partial[Any]") -> str:
    made = script.call(script.value(partial), value.func, *value.args, **value.keywords)
    name = script.assign(value, script.new_name("partial"), made)
    script.later(partial(write_attributes, script, name, vars(value)))
    return name


def _write_cached(script: Script, value: Any) -> str:
    """Without what it has remembered."""
    decorator = script.call(script.value(lru_cache), **value.cache_parameters())
    made = script.call(decorator, value.__wrapped__)
    name = script.assign(value, script.new_name("cached"), made)
    keep_declaration(script, value, name)
    return name


def _from_attributes(*names: str) -> Callable[[Script, Any], str]:
    """For an object that its class makes of these attributes, and that pickle refuses."""

    def write_it(script: Script, value: Any) -> str:
        return script.call(script.value(type(value)), *(getattr(value, name) for name in names))

    return write_it


def _write_type_variable(script: Script, value: Any) -> str:
    made = script.call(script.value(TypeVar), value.__name__)
    return script.assign(value, script.new_name(value.__name__), made)


_WRITERS: dict[type, Callable[[Script, Any], str]] = {
    np.ndarray: _write_array,
    partial: _write_partial,
    _lru_cache_wrapper: _write_cached,
    dataclasses.Field: write_field,
    TypeVar: _write_type_variable,
    MethodType: _from_attributes("__func__", "__self__"),
    staticmethod: _from_attributes("__func__"),
    classmethod: _from_attributes("__func__"),
    property: _from_attributes("fget", "fset", "fdel"),
    cached_property: _from_attributes("func"),
    ForwardRef: _from_attributes("__forward_arg__"),
    MappingProxyType: lambda script, value: script.call(script.value(type(value)), dict(value)),
}


def _write_reduced(script: Script, value: Any) -> str:
    """As pickle would take it apart."""
    kind = type(value)
    if isinstance(value, np.generic) and value.dtype.kind in "biufc" and value.itemsize <= 8:
        return script.call(script.value(kind), value.item())
    is_file = isinstance(value, io.IOBase) and kind not in (io.StringIO, io.BytesIO)
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        reduced = None
    if is_file or not isinstance(reduced, tuple) or len(reduced) > 5:
        what = "an open file" if is_file else f"a {kind.__name__} object"
        raise script.refusal(
            f"is or holds {what}, and that cannot be sent to workers. Make it inside the function."
        )
    parts: list[Any] = [*reduced, None, None, None]
    maker, arguments, state, items, pairs = parts[:5]
    made = script.call(script.value(maker), *arguments)
    rest = {"state": state, "items": tuple(items or ()), "pairs": tuple(pairs or ())}
    rest = {
        key: each for key, each in rest.items() if (each is not None if key == "state" else each)
    }
    if get_origin(value) and not rest:  # `typing` shares equal annotations, or not, as it likes
        return made
    name = script.assign(value, script.new_name("data"), made)
    if rest:
        script.lines.append(script.call("shoplab.restore", value, **rest))
    return name
