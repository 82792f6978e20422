"""Writes a function: its own code, and whatever its names stand for now."""

import builtins
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, get_type_hints

from solvers.external.capture.definitions import Uses, constants_of, place_of, text_of, uses_of
from solvers.external.capture.differences import warn
from solvers.external.capture.script import Script
from solvers.external.declarations import ATTRIBUTE
from solvers.external.syntax import imported_names

_PARTS_OF_CODE = (
    *("co_name", "co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_nlocals"),
    *("co_stacksize", "co_flags", "co_code", "co_names", "co_varnames", "co_freevars"),
    *("co_cellvars", "co_linetable", "co_exceptiontable"),
)
_UNDEFINED = "is not defined yet. Define it before the study starts."


def write_function(script: Script, function: FunctionType, *, shared: bool = True) -> str:
    """Numba's cache tells functions apart by name, so what it compiles is not `shared`."""
    code, name = function.__code__, script.new_name(function.__code__.co_name)
    uses = uses_of(code)
    written = _write_code(script, code, f"def {name}", uses)
    if module := script.references.module_with(function.__globals__):
        namespace = f"vars({script.module(module)})"
    else:
        namespace = script.variable_of(function.__globals__) or script.assign(
            function.__globals__, script.new_name("namespace"), "shoplab.namespace()"
        )
        script.later(partial(_bind_globals, script, function, namespace, uses))
    for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if not script.variable_of(cell):
            script.assign(
                cell, script.new_name(f"{variable}_cell"), script.call(script.value(CellType))
            )
        script.later(partial(_fill_cell, script, variable, cell, uses))
    options = {
        "name": function.__name__ if function.__name__ != code.co_name else None,
        "defaults": function.__defaults__,
        "keywords": function.__kwdefaults__,
        "cells": function.__closure__,
    }
    with script.through("a default"):
        given = [f", {key}={script.value(value)}" for key, value in options.items() if value]
    made = f"shoplab.function({name!r}, {written}, {namespace}{''.join(given)})"
    script.assign(function if shared else object(), name, made)
    script.later(partial(_describe, script, function, name))
    return name


def keep_declaration(script: Script, function: object, expression: str) -> None:
    """A script may have declared a function that it imports, or one that it has wrapped."""

    def declare() -> None:
        given = f"{ATTRIBUTE!r}, {script.value(vars(function)[ATTRIBUTE])}"
        script.lines.append(f"vars({expression}).setdefault({given})")

    if ATTRIBUTE in getattr(function, "__dict__", ()):
        script.later(declare)


def write_attributes(script: Script, name: str, attributes: Mapping[str, Any]) -> None:
    for key, value in attributes.items():
        with script.through("a declaration" if key == ATTRIBUTE else key):
            script.lines.append(f"setattr({name}, {key!r}, {script.value(value)})")


def _write_code(script: Script, code: CodeType, file: str, uses: Uses) -> str:
    found = text_of(code)
    script.files[file] = found.text.encode() if found else b""
    script.written_at[file] = place_of(code), found.line if found else code.co_firstlineno
    for level, name in sorted({*uses.imports, *imported_names(script.files[file])}):
        if level:
            raise script.refusal("has a relative import inside it. Name the package in full.")
        if name.partition(".")[0] == "__main__":
            raise script.refusal("imports __main__, which workers lack. Use its names directly.")
        if all(part.isidentifier() for part in name.split(".")):
            script.imports.add(name)
    if found:
        return script.call("shoplab.text", file, **found.context)
    return _write_bytecode(script, code, file, code.co_firstlineno)


def _write_bytecode(script: Script, code: CodeType, file: str, first_line: int) -> str:
    constants = "".join(
        f"{_write_bytecode(script, each, file, first_line)}, "
        if isinstance(each, CodeType)
        else f"{script.value(each)}, "
        for each in constants_of(code)
    )
    parts = "".join(f", {part}={getattr(code, part)!r}" for part in _PARTS_OF_CODE)
    line, python = max(1, code.co_firstlineno - first_line + 1), sys.implementation.cache_tag
    parts += f", co_firstlineno={line}, co_consts=({constants})"
    return f"shoplab.bytecode({file!r}, {python!r}{parts})"


def _bind_globals(script: Script, function: FunctionType, namespace: str, uses: Uses) -> None:
    known = function.__globals__
    for name in sorted(uses.read):
        with script.through(name):
            if name in known and not _replaces_a_built_in(name, known[name]):
                _import_submodules(script, name, known[name], uses)
                if (namespace, name) not in script.bound:
                    script.bound.add((namespace, name))
                    script.lines.append(f"{namespace}[{name!r}] = {script.value(known[name])}")
            elif name == "globals":
                raise script.refusal("hides what it needs. Use each name directly, or a dict.")
            elif not hasattr(builtins, name):
                script.undefined.setdefault((namespace, name), script.refusal(_UNDEFINED))
    script.assigned.update((namespace, name) for name in uses.assigned)


def _replaces_a_built_in(name: str, value: object) -> bool:
    """IPython puts an `open` and an `exit` of its own among the user's names."""
    home = (
        value.__globals__.get("__name__") if inspect.isfunction(value) else type(value).__module__
    )
    return hasattr(builtins, name) and str(home).startswith("IPython.")


def _fill_cell(script: Script, variable: str, cell: CellType, uses: Uses) -> None:
    name = script.value(cell)
    with script.through(variable):
        try:
            content = cell.cell_contents
        except ValueError:
            raise script.refusal(_UNDEFINED) from None
        _import_submodules(script, variable, content, uses)
        if (name, variable) not in script.bound:
            script.bound.add((name, variable))
            script.lines.append(f"{name}.cell_contents = {script.value(content)}")


def _import_submodules(script: Script, variable: str, value: object, uses: Uses) -> None:
    """After `import a.b`, the code names only `a`."""
    for _, *attributes in sorted(chain for chain in uses.chains if chain[0] == variable):
        holder = value
        for attribute in attributes:
            if not isinstance(holder, ModuleType):
                break
            name, holder = f"{holder.__name__}.{attribute}", getattr(holder, attribute, None)
            if (
                holder is not None
                and sys.modules.get(name) is holder
                and name not in script.imports
            ):
                script.lines.append(script.module(name))


def _describe(script: Script, function: FunctionType, name: str) -> None:
    """Of its annotations, only those that may declare a search's parameters have any effect."""
    inner = inspect.unwrap(function)
    third = getattr(inner, "__code__", function.__code__).co_varnames[2:3]
    for key, annotation in function.__annotations__.items():
        with suppress(Exception):
            alone = SimpleNamespace(__annotations__={key: annotation})
            annotation = get_type_hints(alone, getattr(inner, "__globals__", {}))[key]
        unresolved = isinstance(annotation, str) and key in third  # loading a search names it
        if unresolved or (isinstance(annotation, type) and hasattr(annotation, "_fields")):
            with script.through(getattr(annotation, "__name__", key)):
                script.lines.append(f"{name}.__annotations__[{key!r}] = {script.value(annotation)}")
                _warn_if_redefined(script, function, annotation)
    write_attributes(script, name, vars(function))


def _warn_if_redefined(script: Script, function: FunctionType, kind: object) -> None:
    now = function.__globals__.get(name := getattr(kind, "__qualname__", ""), kind)
    if now is kind or not hasattr(now, "_fields"):
        return
    if script.written_alone(now) != script.written_alone(kind):
        warn(
            f"{function.__name__} still has an earlier version of {name}, and the study uses "
            f"that. For the new one, define {function.__name__} again."
        )
