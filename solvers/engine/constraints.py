"""Constraints between parameters, such as `imperialists < population`."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from solvers.engine.parameters import Value
from solvers.errors import InputError, suggest

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: lambda left, right: float(left) * float(right),
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_FORM = "Use parameters, numbers, quoted text, + - * /, comparisons, and, or, not."


def holds(constraint: str, params: Mapping[str, Value]) -> bool:
    """Whether these values meet the constraint. It is interpreted, never run as Python."""
    try:
        return bool(_value(_parse(constraint), params))
    except ZeroDivisionError:
        return False
    except InputError as error:
        raise InputError(f"constraint {constraint!r}: {error}") from None
    except (SyntaxError, TypeError, ValueError, KeyError, RecursionError, MemoryError):
        raise InputError(f"constraint {constraint!r} cannot be understood. {_FORM}") from None


@cache
def _parse(constraint: str) -> ast.expr:
    return ast.parse(constraint.strip(), mode="eval").body


def _value(node: ast.expr, params: Mapping[str, Value]) -> Any:
    match node:
        case ast.Constant(value=value):
            return value
        case ast.Name(id="true" | "false" as word):
            return word == "true"
        case ast.Name(id=name):
            if name not in params:
                raise InputError(f"there is no parameter {name!r}. {suggest(name, params)}")
            return params[name]
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_value(operand, params))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_value(left, params), _value(right, params))
        case ast.BoolOp(op=op, values=parts):
            values = [_value(part, params) for part in parts]
            return all(values) if isinstance(op, ast.And) else any(values)
        case ast.Compare(left=left, ops=ops, comparators=others):
            values = [_value(part, params) for part in (left, *others)]
            return all(_OPERATORS[type(op)](*values[at : at + 2]) for at, op in enumerate(ops))
    raise InputError(_FORM)
