"""What the code of a function says: its text, and the names that it takes from outside."""

import ast
import dis
import inspect
import linecache
import symtable
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise, takewhile
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from solvers.external.capture.rebuilding import LAZY_ANNOTATIONS, compile_function

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_READS_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")


class Text(NamedTuple):
    text: str  # without decorators
    context: dict[str, Any]  # what compile_function needs besides
    line: int


class Uses(NamedTuple):
    read: set[str]  # globals
    assigned: set[str]
    #: Each variable that is read, with the attributes that follow: ("np", "random", "rand").
    chains: set[tuple[str, ...]]
    #: As syntax.imported_names gives them.
    imports: set[tuple[int, str]]


def text_of(code: CodeType) -> Text | None:
    """None unless some text compiles to this very code: its file may have been edited since."""
    context = {
        "free": code.co_freevars,
        "in_class": _class_around(code),
        "lazy_annotations": bool(code.co_flags & LAZY_ANNOTATIONS),
    }
    needed: dict[str, Any] = {key: value for key, value in context.items() if value}
    with warnings.catch_warnings(action="ignore"):
        for whole in _texts_around(code):
            definitions, imported = _parsed(whole)
            name = code.co_name
            candidates = [each for each in definitions if getattr(each, "name", "<lambda>") == name]
            for node in sorted(candidates, key=lambda n: abs(_first_line(n) - code.co_firstlineno)):
                if _compiles_to(code, node, needed, imported):
                    return Text(_alone(node, whole), needed, node.lineno)
    return None


def place_of(code: CodeType) -> str:
    """The name of its file or cell, as the user knows it."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cell = shell and shell.compile.format_code_name(code.co_filename)
    return " ".join(cell) if cell else Path(code.co_filename).name


def uses_of(code: CodeType) -> Uses:
    """Its inner functions and classes count too."""
    uses = Uses(set(), set(), set(), set())
    for each in _with_inner(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        of_class = {step.argval for step in steps if step.opname == "STORE_NAME"}
        for place, step in enumerate(steps):
            if step.opname in _READS_GLOBAL:
                uses.read.add(step.argval)
            if step.opname in (*_READS_GLOBAL, "LOAD_DEREF"):
                following = takewhile(lambda s: s.opname in _READS_ATTRIBUTE, steps[place + 1 :])
                uses.chains.add((step.argval, *(attribute.argval for attribute in following)))
            elif step.opname == "STORE_GLOBAL":
                uses.assigned.add(step.argval)
            elif step.opname == "SETUP_ANNOTATIONS":
                uses.assigned.add("__annotations__")
            elif step.opname == "IMPORT_NAME":
                level, names = steps[place - 2].argval, steps[place - 1].argval
                dotted = [f"{step.argval}.{name}" for name in names or ()] or [step.argval]
                uses.imports.update((level, name) for name in dotted)
        uses.assigned.update(of_class)
    return uses


def constants_of(code: CodeType) -> list[object]:
    """Without the line number that Python 3.13 puts into the body of a class."""
    constants, steps = list(code.co_consts), list(dis.get_instructions(code))
    loaded = [step.arg for step in steps if step.opcode in dis.hasconst]
    for load, store in pairwise(steps):
        is_line = (load.opname, store.argrepr) == ("LOAD_CONST", "__firstlineno__")
        if is_line and load.arg is not None and loaded.count(load.arg) == 1:
            constants[load.arg] = 1
    return constants


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _texts_around(code: CodeType) -> Iterator[str]:
    yield "".join(linecache.getlines(code.co_filename))  # where Jupyter keeps its cells too
    linecache.checkcache(code.co_filename)
    yield "".join(linecache.getlines(code.co_filename))
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        yield from sys.orig_argv[-len(sys.argv) :][:1]


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[list[_Definition], list[str]]:
    """Its functions, and the names that it imports."""
    definitions, imported = [], []
    with suppress(SyntaxError, ValueError):
        definitions = [node for node in ast.walk(ast.parse(text)) if isinstance(node, _Definition)]
        symbols = symtable.symtable(text, "", "exec").get_symbols()
        imported = [symbol.get_name() for symbol in symbols if symbol.is_imported()]
    return definitions, imported


def _first_line(node: _Definition) -> int:
    return min(each.lineno for each in [node, *getattr(node, "decorator_list", [])])


def _class_around(code: CodeType) -> str:
    """Only if it has private names, which Python spells with their class."""
    names = [n for c in _with_inner(code) for n in (*c.co_names, *c.co_varnames, *c.co_cellvars)]
    for scope in reversed(code.co_qualname.split(".")[:-1]):
        if any(name.startswith(f"_{scope.lstrip('_')}__") for name in names):
            return scope
    return ""


def _compiles_to(
    code: CodeType, node: _Definition, context: dict[str, Any], imported: list[str]
) -> bool:
    """Python compiles a file as a whole, and Jupyter each statement apart from the imports."""
    statement = ast.copy_location(ast.Expr(node), node) if isinstance(node, ast.Lambda) else node
    with suppress(SyntaxError):
        compiled = (compile_function(statement, "", **context, imported=i) for i in ([], imported))
        return _placeless(code) in map(_placeless, compiled)
    return False


def _placeless(constant: Any) -> Any:
    if not isinstance(constant, CodeType):
        return constant
    constants = [*map(_placeless, constant.co_consts)]
    if not constant.co_flags & inspect.CO_OPTIMIZED:  # the body of a class holds its full name
        constants = ["" if each == constant.co_qualname else each for each in constants]
    return constant.replace(
        co_firstlineno=1,
        co_linetable=b"",
        co_flags=constant.co_flags & ~inspect.CO_NESTED,
        co_consts=tuple(constants),
    )


def _alone(node: _Definition, whole: str) -> str:
    """As typed, unless that would mean something else without its indentation or its brackets."""
    bare = ast.parse(ast.unparse(node)).body[0]
    if not isinstance(bare, ast.Expr):
        bare.decorator_list = []  # type: ignore[attr-defined]
    typed = ast.get_source_segment(whole, node, padded=True) or ""
    for text in textwrap.dedent(typed), f"({typed.lstrip()})":
        with suppress(SyntaxError):
            if [*map(ast.dump, ast.parse(text).body)] == [ast.dump(bare)]:
                return f"{text}\n"
    return f"{ast.unparse(bare)}\n"
