"""What the script of a captured function calls. Stores hold such scripts: keep these working."""

import __future__

import ast
import sys
from collections import namedtuple
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType, new_class
from typing import Any

from solvers.engine.search import Search
from solvers.errors import InputError
from solvers.external.declarations import Declaration

LAZY_ANNOTATIONS = __future__.annotations.compiler_flag


class Rebuilder:
    """Makes objects that belong to the script, where pickle and Numba's cache find them by name."""

    Search, Declaration = Search, Declaration

    def __init__(self) -> None:
        script = sys._getframe(1)
        self._name: str = script.f_globals["__name__"]
        self._builtins: dict[str, Any] = script.f_builtins  # which import the user's own modules
        self._folder = Path(script.f_code.co_filename).parent

    def module(self, name: str) -> ModuleType:
        found: ModuleType = self._builtins["__import__"](name, fromlist=("__name__",))
        return found

    def namespace(self) -> dict[str, Any]:
        return {"__name__": self._name, "__builtins__": self._builtins}

    def array(self, file: str) -> Any:
        import numpy as np

        return np.load(self._folder / file)

    def text(self, file: str, **context: Any) -> CodeType:
        path = self._folder / file
        return compile_function(ast.parse(path.read_bytes()).body[0], str(path), **context)

    def bytecode(self, file: str, python: str, **parts: Any) -> CodeType:
        if python != sys.implementation.cache_tag:
            raise InputError(
                f"{parts['co_name']} had no source text, so it was kept as bytecode, which needs "
                f"{python}. This is {sys.implementation.cache_tag}."
            )
        place = {"co_filename": str(self._folder / file), "co_qualname": parts["co_name"]}
        return (lambda: None).__code__.replace(**place, **parts)

    def function(
        self,
        known_as: str,
        code: CodeType,
        namespace: dict[str, Any],
        name: str | None = None,
        defaults: tuple[Any, ...] | None = None,
        keywords: dict[str, Any] | None = None,
        cells: tuple[CellType, ...] = (),
    ) -> FunctionType:
        made = FunctionType(code, namespace, name, defaults, cells)
        made.__kwdefaults__, made.__module__, made.__qualname__ = keywords, self._name, known_as
        return made

    def new_class(self, name: str, bases: Sequence[Any], body: dict[str, Any], **how: Any) -> type:
        def fill(namespace: dict[str, Any]) -> None:
            for key, value in {"__module__": self._name, **body}.items():
                namespace[key] = value  # one by one, since an Enum watches

        return new_class(name, tuple(bases), how, fill)

    def named_tuple(self, name: str, fields: Sequence[str], defaults: Sequence[Any]) -> type:
        return namedtuple(name, fields, rename=True, defaults=defaults, module=self._name)

    def restore(
        self, made: Any, state: Any = None, items: Iterable[Any] = (), pairs: Iterable[Any] = ()
    ) -> None:
        """The rest of what `__reduce__` gave, as pickle would use it."""
        for item in items:
            made.append(item)
        for key, value in pairs:
            made[key] = value
        if state is not None and hasattr(made, "__setstate__"):
            made.__setstate__(state)
        elif state is not None:
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            for name, value in slots.items():
                object.__setattr__(made, name, value)
            if attributes:
                vars(made).update(attributes)

    def numba_type(self, text: str) -> Any:
        return numba_type(text)

    def jit(self, function: FunctionType, **options: Any) -> Any:
        import numba

        from solvers.external.numba_code import adopt_captured

        dispatcher = numba.jit(**options)(function)
        adopt_captured(dispatcher, self._folder)
        return dispatcher

    def compile(self, signatures: dict[Any, list[tuple[Any, ...]]]) -> None:
        """Each function for its (result, *arguments) alone."""
        from solvers.external.numba_code import compile_declared

        compile_declared(signatures)


def numba_type(text: str) -> Any:
    from numba import types

    return eval(text, dict(vars(types)))


def compile_function(
    definition: ast.stmt,
    file: str,
    free: Sequence[str] = (),
    in_class: str = "",
    lazy_annotations: bool = False,
    imported: Iterable[str] = (),
) -> CodeType:
    """The code of a `def` or a lambda. Its decorators and defaults are not evaluated.

    `free` are the variables of its closure, and `in_class` is the class that its private names
    belong to. Python compiles a call on one of the `imported` names a little differently.
    """
    name = in_class or getattr(definition, "name", "")
    lines = [f"def outer({', '.join(free)}):"]
    lines += [f" global {name}"] if name and name not in free else []
    lines += [f" class {in_class}: pass" if in_class else " pass"]
    module = ast.parse("\n".join([*lines, *(f"import {each}" for each in imported)]))
    outer: Any = module.body[0]
    (outer.body[-1] if in_class else outer).body.append(definition)
    flags = LAZY_ANNOTATIONS if lazy_annotations else 0
    code: CodeType = compile(module, file, "exec", flags, dont_inherit=True)
    for _ in range(3 if in_class else 2):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code
