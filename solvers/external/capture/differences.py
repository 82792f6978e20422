"""Notices where this process holds other values than the workers will."""

import ast
import os
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import solvers
from solvers.errors import InputError
from solvers.external.bundle import Bundle, locate
from solvers.external.syntax import nodes_of
from solvers.problems.arrays import shown

_OURS = tuple(str(Path(solvers.__file__).parents[1] / each) for each in ("solvers/", "pipeline/"))
#: The content of each module's file, when the module was last seen to agree with it.
_agreed: dict[str, bytes] = {}


def warn(message: str) -> None:
    """From the user's line that starts the study."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe())]
    level = next((place for place, file in enumerate(files) if not file.startswith(_OURS)), 0)
    warnings.warn(message, stacklevel=level + 1)


def require_modules_as_written(bundle: Bundle, base: Path) -> None:
    """Workers import the files, so `settings.RATE = 0.3` in a cell would silently do nothing."""
    python = (file for file in bundle.files if file.path.endswith(".py"))
    contents = {os.path.realpath(locate(file.path, base)): file.content for file in python}
    changing = {name for content in contents.values() for name in _changed_by(content)}
    names = {Path(path).name for path in contents}
    for module in list(sys.modules.values()):
        file = str(getattr(module, "__dict__", {}).get("__file__"))
        if file.rpartition("/")[2] not in names or (path := os.path.realpath(file)) not in contents:
            continue
        tree = next(iter(nodes_of(contents[path])), None)
        found = _differences(module, getattr(tree, "body", []), module.__name__, changing)
        if (difference := next(found, None)) is None:
            _agreed[path] = contents[path]
            continue
        said = f"{difference} in {Path(path).name}, which is what workers import."
        if _agreed.get(path, contents[path]) == contents[path]:
            raise InputError(f"{said} Make the change in that file, and reload the module.")
        warn(f"{said} The study follows your edit to the file. Reload the module.")


def _differences(holder: object, body: list[Any], name: str, changing: set[str]) -> Iterator[str]:
    """Among the constants and plain functions of a module or a class."""
    bindings = Counter(name for statement in body for name in _bound_by(statement))
    # An `import *` may replace whatever stands above it.
    starred = [place for place, statement in enumerate(body) if "*" in _bound_by(statement)]
    for statement in body[max(starred, default=0) :]:
        key = next(_bound_by(statement), "")
        if bindings[key] != 1 or key in changing or key not in vars(holder):
            continue
        here = vars(holder)[key]
        if getattr(statement, "decorator_list", None):
            continue
        if isinstance(statement, ast.ClassDef):
            if type(here) is type and here.__bases__ == (object,):
                yield from _differences(here, statement.body, f"{name}.{key}", changing)
        elif isinstance(statement, ast.FunctionDef) and not isinstance(holder, type):
            if getattr(here, "__globals__", None) is not vars(holder):
                yield f"{name}.{key} has been replaced here, but not"
        elif (there := _constant(statement)) is not None and there != repr(here):
            yield f"{name}.{key} is {shown(here)} here, but {there[:60]}"


def _bound_by(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        yield node.name
    elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif isinstance(node, ast.alias):
        yield node.asname or node.name
    else:
        for child in ast.iter_child_nodes(node):
            yield from _bound_by(child)


def _changed_by(content: bytes) -> Iterator[str]:
    """The names whose values the user's modules may change by themselves."""
    for node in nodes_of(content):
        if isinstance(node, ast.Global):
            yield from node.names
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield "" if getattr(node.value, "id", "") == "self" else node.attr
        elif (isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load)) or (
            isinstance(node, ast.Attribute) and node.attr in ("update", "setdefault", "pop")
        ):
            yield getattr(node.value, "id", None) or getattr(node.value, "attr", "")


def _constant(statement: ast.stmt) -> str | None:
    """The repr of what `name = ...` assigns, if that is a literal, a sum of such, or a dict."""
    targets = getattr(statement, "targets", None) or [getattr(statement, "target", None)]
    if not isinstance(statement, ast.Assign | ast.AnnAssign) or not statement.value:
        return None
    plain = ast.Constant, ast.Tuple, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load
    inner = [*ast.walk(statement.value)][bool(getattr(statement.value, "keys", None)) :]
    if isinstance(targets[0], ast.Name) and all(isinstance(node, plain) for node in inner):
        with suppress(Exception):
            return repr(eval(compile(ast.Expression(statement.value), "", "eval"), {}))
    return None
