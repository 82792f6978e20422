"""A user's cost function: where it comes from, and how its failures are put."""

import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

import solvers
from solvers.errors import OwnCodeFailed
from solvers.external.declarations import Declaration, Function, declaration_of
from solvers.external.names import name_of
from solvers.external.own_module import find_function, surroundings_of
from solvers.external.source import Source
from solvers.external.tracebacks import as_written

_OURS = str(Path(solvers.__file__).parent)


class OwnCode:
    """From a Source it is imported on first use, so that a store can be read without running it."""

    def __init__(self, given: Source | Function) -> None:
        self.given = given

    @property
    def key(self) -> str:
        """Changes with the code. A function object has none that outlives its process."""
        return self.given.fingerprint if isinstance(self.given, Source) else str(id(self.given))

    @cached_property
    def function(self) -> Function:
        return find_function(self.given) if isinstance(self.given, Source) else self.given

    @property
    def declaration(self) -> Declaration:
        return declaration_of(self.function)

    def surroundings(self) -> AbstractContextManager[object]:
        """Lets it import its own files as it runs."""
        return surroundings_of(self.given) if isinstance(self.given, Source) else nullcontext()

    def call(self, function: Function, *arguments: Any, **options: Any) -> Any:
        """One of the functions that it declares. What a generator yields comes as a list."""
        with self.surroundings(), blaming(function):
            made = function(*arguments, **options)
            return list(made) if isinstance(made, Iterator) else made

    def __getstate__(self) -> dict[str, Any]:
        return {"given": self.given}


def plain(function: Function) -> Function:
    """The Python function behind one that Numba compiles."""
    return getattr(function, "py_func", function)


def origin_of(function: Function) -> str:
    code = getattr(plain(function), "__code__", None)
    place = f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""
    return name_of(function) + as_written(place)


@contextmanager
def blaming(function: Function) -> Iterator[None]:
    """Turns an exception into a message with the last of the user's lines that it passed."""
    try:
        yield
    except OwnCodeFailed:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        libraries = _OURS, str(Path(traceback.__file__).parent)
        own = [
            as_written(f"{frame.name} ({frame.filename}, line {frame.lineno})")
            for frame in frames
            if not frame.filename.startswith(libraries) and "-packages/" not in frame.filename
        ]
        cause = as_written(f"{type(error).__name__}: {error}").rstrip(": ")[:2000]
        raise OwnCodeFailed(f"{own[-1] if own else origin_of(function)} raised {cause}") from error
