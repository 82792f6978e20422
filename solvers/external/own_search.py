"""From the files of a user's search to a Solver."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature
from typing import TypeGuard

from solvers.engine.search import Search
from solvers.errors import InputError
from solvers.external.own_module import find_attribute, unpack
from solvers.external.source import Source


def load_search(source: Source) -> Search:
    unpacked, found = unpack(source), find_attribute(source, _is_search)
    if not _is_search(found):
        raise InputError(f"{source.name} must be a function of (shop, run) or (shop, run, params).")
    solver = found if isinstance(found, Search) else Search(found)
    try:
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


def _is_search(value: object) -> TypeGuard[Search | Callable[..., object]]:
    function = value.search if isinstance(value, Search) else value
    if not callable(function) or isinstance(function, type):
        return False
    try:
        declared = signature(getattr(function, "py_func", function))
        declared.bind(*range(3 if len(declared.parameters) > 2 else 2))
    except (TypeError, ValueError):
        return False
    return True
