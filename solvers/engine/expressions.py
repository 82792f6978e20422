"""Expressions of parameters, as in `rule in ['a', 'b'] and size > 5`.

The syntax is Python's, but it is interpreted and never run, and no operation takes long. A
parameter that the configuration lacks is unknown, and spreads as NA does in R.
"""

import ast
import keyword
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, Final

from solvers.engine.parameters import Value
from solvers.errors import InputError, suggest

UNKNOWN: Final = object()

_Part = Callable[[Mapping[str, Value]], Any]

#: A quote that is never closed takes the rest, so that nothing is scanned twice.
_TOKEN = re.compile(
    r"""(?P<text>(?P<quote>'{3}|"{3}|'|")(?:\\.|.)*?(?:(?P=quote)|\Z))"""
    r"|(?P<comment>#[^\n]*)|(?P<number>\.?\d[\w.]*)|(?P<word>[\w.]+)|\S",
    re.DOTALL,
)


def _real(function: Callable[..., float]) -> Callable[..., Any]:
    """On floats alone, whose size is fixed. Where there is no result, it is unknown."""

    def apply(*numbers: Any) -> Any:
        if any(isinstance(each, str | bytes) for each in numbers):
            raise TypeError
        try:
            return function(*map(float, numbers))
        except ValueError:
            return UNKNOWN

    return apply


def _power(base: float, exponent: float) -> float:
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 else math.inf


def _exp(number: float) -> float:
    try:
        return math.exp(number)
    except OverflowError:
        return math.inf


def _round(number: float, digits: float = 0) -> float:
    return round(number, int(min(max(digits, -300), 300)))


def _to_whole(function: Callable[[float], int]) -> Callable[..., Any]:
    return _real(lambda number: function(number) if math.isfinite(number) else number)


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: lambda left, right: float(left) * float(right),
    ast.Div: operator.truediv,
    ast.FloorDiv: _real(operator.floordiv),
    ast.Mod: _real(operator.mod),
    ast.Pow: _real(_power),
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
#: With the most arguments that each takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], float]] = {
    "min": (_real(lambda *numbers: min(numbers)), math.inf),
    "max": (_real(lambda *numbers: max(numbers)), math.inf),
    "abs": (_real(abs), 1),
    "round": (_real(_round), 2),
    "floor": (_to_whole(math.floor), 1),
    "ceil": (_to_whole(math.ceil), 1),
    "trunc": (_to_whole(math.trunc), 1),
    "sqrt": (_real(math.sqrt), 1),
    "exp": (_real(_exp), 1),
    "log": (_real(lambda number: math.log(number) if number else -math.inf), 1),
}
_FORM = (
    "Use parameters, numbers, quoted text, + - * / // % **, comparisons, in [..], and, or, not, "
    f"and the functions {', '.join(_FUNCTIONS)} and active."
)


class Expression:
    """Get one from `parse`. Its errors begin with its text."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._named: list[str] = []
        source, self._aliases = _with_python_names(text.strip())
        try:
            self._evaluate = self._part(ast.parse(source, mode="eval").body)
        except InputError as error:
            raise InputError(f"{text!r}: {error}") from None
        except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
            raise InputError(f"{text!r} cannot be understood. {_FORM}") from None
        #: The parameters that it names, in order.
        self.names = list(dict.fromkeys(self._named))

    def value(self, params: Mapping[str, Value]) -> Any:
        """It may be UNKNOWN. A division by zero anywhere in it raises ZeroDivisionError."""
        try:
            return self._evaluate(params)
        except (TypeError, ValueError, OverflowError, RecursionError):
            given = ", ".join(f"{n} = {params[n]!r}" for n in self.names if n in params)
            raise InputError(
                f"{self.text!r} cannot be worked out{given and f' with {given}'}. Arithmetic needs "
                "numbers, and text cannot be above or below a number."
            ) from None

    def truth(self, params: Mapping[str, Value]) -> bool | None:
        """None if it is unknown. One that divides by zero is false."""
        try:
            value = self.value(params)
        except ZeroDivisionError:
            return False
        return None if value is UNKNOWN else bool(value)

    def require_known(self, known: Collection[str]) -> None:
        for name in self.names:
            if name not in known:
                hint = suggest(name, known)
                raise InputError(f"{self.text!r}: there is no parameter {name!r}. {hint}")

    def _name(self, word: str) -> str:
        self._named.append(name := self._aliases.get(word, word))
        return name

    def _part(self, node: ast.expr) -> _Part:
        match node:
            case ast.Constant(value=value):
                return lambda params: value
            case ast.Name(id="true" | "false" as word):
                return lambda params: word == "true"
            case ast.Name(id=word):
                name = self._name(word)
                return lambda params: params.get(name, UNKNOWN)
            case ast.UnaryOp(op=op, operand=operand):
                return self._applied(_OPERATORS[type(op)], [operand])
            case ast.BinOp(left=left, op=op, right=right):
                return self._applied(_OPERATORS[type(op)], [left, right])
            case ast.BoolOp(op=op, values=operands):
                parts, decisive = [*map(self._part, operands)], isinstance(op, ast.Or)
                return lambda params: _joined([part(params) for part in parts], decisive)
            case ast.Compare(left=left, ops=[ast.In() | ast.NotIn() as op], comparators=[listing]):
                return self._membership(left, listing, wanted=isinstance(op, ast.In))
            case ast.Compare(left=left, ops=ops, comparators=others):
                parts = [*map(self._part, (left, *others))]
                tests = [_OPERATORS[type(op)] for op in ops]
                return lambda params: _chained(tests, [part(params) for part in parts])
            case ast.Call(func=ast.Name(id=word), args=arguments, keywords=[]):
                return self._call(self._aliases.get(word, word), arguments)
        raise SyntaxError

    def _applied(self, function: Callable[..., Any], operands: Sequence[ast.expr]) -> _Part:
        parts = [*map(self._part, operands)]

        def apply(params: Mapping[str, Value]) -> Any:
            values = [part(params) for part in parts]
            return UNKNOWN if UNKNOWN in values else function(*values)

        return apply

    def _membership(self, left: ast.expr, listing: ast.expr, wanted: bool) -> _Part:
        if not isinstance(listing, ast.List | ast.Tuple | ast.Set):
            raise InputError("`in` needs a list, as in rule in ['a', 'b'].")
        sought, members = self._part(left), [*map(self._part, listing.elts)]

        def test(params: Mapping[str, Value]) -> bool:
            value, values = sought(params), [member(params) for member in members]
            return (value is not UNKNOWN and value in values) == wanted

        return test

    def _call(self, function: str, arguments: list[ast.expr]) -> _Part:
        if function == "active":
            if len(arguments) != 1 or not isinstance(arguments[0], ast.Name):
                raise InputError("active takes the name of one parameter, as in active(size).")
            name = self._name(arguments[0].id)
            return lambda params: name in params
        if function not in _FUNCTIONS:
            hint = suggest(function, [*_FUNCTIONS, "active"])
            raise InputError(f"there is no function {function!r}. {hint}")
        apply, most = _FUNCTIONS[function]
        if not 1 <= len(arguments) <= most:
            raise InputError(f"{function} cannot take {len(arguments)} numbers.")
        return self._applied(apply, arguments)


@cache
def parse(text: str) -> Expression:
    return Expression(text)


def _joined(values: list[Any], decisive: bool) -> Any:
    """One true value decides `or`, and one false value `and`, whatever else is unknown."""
    if any(value is not UNKNOWN and bool(value) == decisive for value in values):
        return decisive
    return UNKNOWN if UNKNOWN in values else not decisive


def _chained(tests: list[Callable[..., Any]], values: list[Any]) -> Any:
    for test, pair in zip(tests, pairwise(values), strict=True):
        if UNKNOWN not in pair and not test(*pair):
            return False
    return UNKNOWN if UNKNOWN in values else True


def _with_python_names(text: str) -> tuple[str, dict[str, str]]:
    """Replace the names that Python would not take. Also returns what each alias stands for."""
    aliases: dict[str, str] = {}
    operand_is_due = True

    def replace(token: re.Match[str]) -> str:
        nonlocal operand_is_due
        word = token[0]
        if token["comment"] or word == "not":  # which comes before an operand, or before `in`
            return word
        if word in ("and", "or", "in") and not operand_is_due:
            operand_is_due = True
            return word
        operand_is_due = token.lastgroup is None and word not in ")]}"
        reserved = keyword.iskeyword(word) and word not in ("True", "False", "None")
        if token["word"] and (reserved or "." in word):
            aliases[word := f"__alias_{len(aliases)}__"] = token[0]
        return word

    return _TOKEN.sub(replace, text), aliases
