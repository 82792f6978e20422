"""Constraints between parameters, such as `imperialists < population`."""

from collections.abc import Collection, Mapping

from solvers.engine.expressions import parse
from solvers.engine.parameters import Value
from solvers.errors import InputError


def holds(constraint: str, params: Mapping[str, Value]) -> bool:
    """A constraint is broken only if it is false, and not if it is unknown."""
    try:
        return parse(constraint).truth(params) is not False
    except InputError as error:
        raise InputError(f"constraint {error}") from None


def require_known(constraint: str, names: Collection[str]) -> None:
    """Refuse a constraint that names any other parameter."""
    try:
        parse(constraint).require_known(names)
    except InputError as error:
        raise InputError(f"constraint {error}") from None
