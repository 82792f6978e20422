"""What a user's function is called in studies, results and messages."""

from functools import partial

from solvers.engine.search import Search


def name_of(function: object) -> str:
    if isinstance(function, Search):
        return function.name or name_of(function.search)
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")
