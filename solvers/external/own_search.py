"""From the files of a user's search to a Solver."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from inspect import Signature, isroutine, signature
from typing import TypeGuard, get_type_hints

from solvers.engine.search import Search
from solvers.errors import InputError
from solvers.external.names import name_of
from solvers.external.own_module import find_attribute, unpack
from solvers.external.source import Source


def load_search(source: Source) -> Search:
    unpacked, found = unpack(source), find_attribute(source, _is_search)
    if not _is_search(found):
        raise InputError(f"{source.name} must be a function of (shop, run) or (shop, run, params).")
    try:
        solver = as_search(found)
        solver.parameters  # noqa: B018 (reading them checks their declaration)
    except (NameError, TypeError, InputError) as error:
        raise InputError(f"{source.name} declares its parameters wrongly: {error}") from None
    unpacked.workspace.settle()  # what the import wrote is there for every run

    def prepare() -> None:
        assert solver.prepare
        with unpacked.package.active():
            solver.prepare()
        unpacked.workspace.settle()

    return replace(
        solver,
        description=(solver.search.__doc__ or unpacked.import_main().__doc__ or "").strip(),
        prepare=solver.prepare and prepare,
        libraries=tuple(unpacked.libraries.items()),
        surroundings=unpacked.for_one_run,
    )


def as_search(given: Search | Callable[..., object]) -> Search:
    search = given if isinstance(given, Search) else Search(given)
    return replace(search, search=_as_function(search.search))


def _as_function(given: Callable[..., object]) -> Callable[..., object]:
    """A partial or a callable object declares its parameters by the arguments that it has left."""
    arguments = signature(given).parameters.values()
    left = [each for each in arguments if each.kind is not each.KEYWORD_ONLY]
    if len(left) == len(arguments) and (isroutine(given) or hasattr(given, "py_func")):
        return given

    def search(*arguments: object) -> object:
        return given(*arguments)

    inner = given.func if isinstance(given, partial) else given
    inner = getattr(inner, "py_func", inner)
    search.__name__, search.__doc__ = name_of(given), inner.__doc__
    search.__annotations__ = get_type_hints(inner if isroutine(inner) else type(inner).__call__)
    search.__signature__ = Signature(left)  # type: ignore[attr-defined]
    return search


def _is_search(value: object) -> TypeGuard[Search | Callable[..., object]]:
    function = value.search if isinstance(value, Search) else value
    if not callable(function) or isinstance(function, type):
        return False
    try:
        declared = signature(getattr(function, "py_func", function))
        left = [each for each in declared.parameters.values() if each.kind is not each.KEYWORD_ONLY]
        declared.bind(*range(3 if len(left) > 2 else 2))
    except (TypeError, ValueError):
        return False
    return True
