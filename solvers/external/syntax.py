"""What a Python file says, read without running it."""

import ast
import warnings
from collections.abc import Iterator
from functools import lru_cache

_IMPORTERS = ("import_module", "__import__", "find_spec", "run_module")


def imported_names(code: bytes) -> Iterator[tuple[int, str]]:
    """(leading dots, dotted name) of whatever might be a module."""
    for node in nodes_of(code):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = f"{node.module}." if node.module else ""
            yield from ((node.level, parent + alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and _imports(node) and (name := _text(node.args[0])):
            yield len(name) - len(name.lstrip(".")), name.lstrip(".")


def absolute_imports(code: bytes) -> list[str]:
    return [name for level, name in imported_names(code) if not level]


def imports_by_a_call(code: bytes) -> bool:
    return any(isinstance(node, ast.Call) and _imports(node) for node in nodes_of(code))


def changes_the_path(code: bytes) -> bool:
    return b"sys.path" in code or b"addsitedir" in code


def short_texts(code: bytes) -> set[str]:
    """Its string constants that could be paths."""
    texts = map(_text, nodes_of(code))
    return {text for text in texts if 0 < len(text) < 256 and text.isprintable()}


def _imports(call: ast.Call) -> bool:
    called = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    return called in _IMPORTERS and bool(call.args)


def _text(node: ast.AST) -> str:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


@lru_cache(maxsize=64)
def nodes_of(code: bytes) -> list[ast.AST]:
    """Empty if it does not parse."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return list(ast.walk(ast.parse(code)))
    except (SyntaxError, ValueError, RecursionError):
        return []
