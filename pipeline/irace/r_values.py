"""The value of an R expression whose names are all known, with R's coercions and NA.

Only the arithmetic, logic and text functions in the tables below exist, so no file can make
anything happen.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.irace.r_syntax import Atom, Call, Constant, Name, Node
from solvers.errors import InputError, suggest

Vector = list[Atom]

MAX_LENGTH = 100_000
BUILT_IN: dict[str, Vector] = {"T": [True], "F": [False], "pi": [math.pi]}
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
_TRUTHS = {
    **dict.fromkeys(("TRUE", "true", "True", "T"), True),
    **dict.fromkeys(("FALSE", "false", "False", "F"), False),
}


def value_of(node: Node, known: Mapping[str, Vector] = {}) -> Vector:
    if isinstance(node, Constant):
        return [node.value]
    if isinstance(node, Name):
        if node.name not in known and node.name not in BUILT_IN:
            raise InputError(f"{node.name} has no value. If it is text, put it in quotes.")
        return known[node.name] if node.name in known else BUILT_IN[node.name]
    if node.function not in _OF_ATOMS and node.function not in _OF_VECTORS:
        raise unknown_function(node)
    arguments = [value_of(each, known) for each in node.arguments]
    keywords = {key: value_of(each, known) for key, each in node.keywords}
    try:
        if node.function in _OF_VECTORS:
            result = _OF_VECTORS[node.function](*arguments, **keywords)
        else:
            result = _each(_OF_ATOMS[node.function], *arguments, **keywords)
    except (TypeError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"`{node.function}` cannot be used with these arguments.") from None
    if len(result) > MAX_LENGTH or sum(len(str(each)) for each in result) > 100 * MAX_LENGTH:
        raise InputError("the value is too large.")
    return result


def single_value(node: Node, known: Mapping[str, Vector] = {}) -> Atom:
    values = value_of(node, known)
    if len(values) != 1:
        raise InputError(f"it gives {len(values)} values where one is needed.")
    return values[0]


def unknown_function(call: Call) -> InputError:
    if call.function == "function":
        return InputError("it is an R function, and shoplab runs no R code.")
    if call.function in ("=", "<-"):
        return InputError(f"`{call.function}` assigns in R. To compare, write `==` or `< -`.")
    if not call.function[0].isalpha():
        return InputError(f"shoplab does not read R's `{call.function}` here.")
    hint = suggest(call.function, [*_OF_ATOMS, *_OF_VECTORS])
    return InputError(
        f"shoplab runs no R code, and does not know {call.function}()."
        + f" {hint}" * hint.startswith("Did")
    )


def as_text(value: Atom) -> str | None:
    """R writes a real with 15 digits, and with an exponent where that is shorter."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int):
        return str(value).upper()
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    rounded = float(f"{value:.15g}") + 0.0
    plain = np.format_float_positional(rounded, trim="-")
    return min(plain, np.format_float_scientific(rounded, trim="-"), key=len)


def as_number(value: Atom) -> float | None:
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value.strip()) else None
    return None if value is None else float(value)


def as_truth(value: Atom) -> bool | None:
    if isinstance(value, str):
        raise InputError(f"the text {value!r} is neither true nor false in R. Compare it with ==.")
    return None if value is None else bool(value)


def _each(function: Callable[..., Atom], *vectors: Vector, **keywords: Vector) -> Vector:
    """Element by element, with shorter vectors recycled."""
    length = max(map(len, vectors)) if all(vectors) else 0
    named = {key: value for key, (value,) in keywords.items()}
    return [function(*(v[at % len(v)] for v in vectors), **named) for at in range(length)]


def _alike(values: Sequence[Atom]) -> Vector:
    """One text among them makes all of them text."""
    if any(isinstance(value, str) for value in values):
        return [as_text(value) for value in values]
    if any(isinstance(value, float) for value in values):
        return [as_number(value) for value in values]
    whole = any(type(value) is int for value in values)
    return [int(value) if whole and value is not None else value for value in values]


def _arithmetic(function: Callable[..., Any], whole: bool = False) -> Callable[..., Atom]:
    """`whole` if R's integers stay integers under it."""

    def apply(*values: Atom, **keywords: Atom) -> Atom:
        if text := [value for value in values if isinstance(value, str)]:
            raise InputError(f"R cannot compute with the text {text[0]!r}. Use as.numeric().")
        if None in values:
            return None
        with np.errstate(all="ignore"):
            result = float(function(*map(np.float64, values), **keywords))
        if whole and all(isinstance(value, int) for value in values):
            return int(result) if abs(result) < 2**31 else None
        return None if math.isnan(result) else result

    return apply


def _comparison(sign: str) -> Callable[[Atom, Atom], Atom]:
    def compare(*values: Atom) -> Atom:
        left, right = _alike(values)
        if left is None or right is None:
            return None
        holds = COMPARISONS[sign]
        result = holds(left, right)
        if isinstance(left, str) and result != holds(_collated(left), _collated(str(right))):
            raise InputError(
                f"whether {left!r} {sign} {right!r} depends on R's locale. List the values that "
                "are meant, with %in%."
            )
        return result

    return compare


def _collated(text: str) -> tuple[list[tuple[bool, bool, str]], str]:
    """The order of a dictionary, which most locales but C have."""
    return [(sign.isalnum(), sign.isalpha(), sign.lower()) for sign in text], text.swapcase()


def _any(*values: Atom) -> bool | None:
    truths = [as_truth(value) for value in values]
    return True if True in truths else None if None in truths else False


def _not(value: Atom) -> bool | None:
    return None if value is None else not as_truth(value)


def _all(*values: Atom) -> bool | None:
    return _not(_any(*map(_not, values)))


def _joined(*vectors: Vector) -> Vector:
    return _alike([value for vector in vectors for value in vector])


def _among(values: Vector, table: Vector) -> Vector:
    both = _joined(values, table)
    wanted = set(both[len(values) :])
    return [value in wanted for value in both[: len(values)]]


def _sequence(first: Vector, last: Vector) -> Vector:
    (start,), (end,) = map(as_number, first), map(as_number, last)
    if start is None or end is None or not abs(end - start) < MAX_LENGTH:
        raise InputError(f"a sequence a:b needs two numbers less than {MAX_LENGTH:,} apart.")
    step, count = 1 if end >= start else -1, int(abs(end - start) + 1e-10) + 1
    return [(int(start) if start.is_integer() else start) + step * at for at in range(count)]


def _paste(*vectors: Vector, sep: Sequence[Atom] = (" ",)) -> Vector:
    def join(*values: Atom) -> str:
        return str(sep[0]).join("NA" if each is None else str(as_text(each)) for each in values)

    return _each(join, *(vector or [""] for vector in vectors))


def _as_integer(value: Atom) -> int | None:
    number = as_number(value)
    return int(number) if number is not None and abs(number) < 2**31 else None


_least = _arithmetic(lambda *values: min(values), whole=True)
_greatest = _arithmetic(lambda *values: max(values), whole=True)
_OF_ATOMS: dict[str, Callable[..., Atom]] = {
    **{sign: _comparison(sign) for sign in COMPARISONS},
    **dict.fromkeys(("&", "&&"), _all),
    **dict.fromkeys(("|", "||"), _any),
    "!": _not,
    "xor": lambda left, right: _all(_any(left, right), _not(_all(left, right))),
    "ifelse": lambda test, yes, no: None if test is None else yes if as_truth(test) else no,
    "+": _arithmetic(lambda left, right=0: left + right, whole=True),
    "-": _arithmetic(lambda left, right=None: -left if right is None else left - right, whole=True),
    "*": _arithmetic(operator.mul, whole=True),
    "/": _arithmetic(operator.truediv),
    "%%": _arithmetic(operator.mod, whole=True),
    "%/%": _arithmetic(operator.floordiv, whole=True),
    **dict.fromkeys(("^", "**"), _arithmetic(operator.pow)),
    "abs": _arithmetic(abs, whole=True),
    "round": _arithmetic(lambda number, digits=0: round(float(number), int(digits))),
    "floor": _arithmetic(np.floor),
    "ceiling": _arithmetic(np.ceil),
    "trunc": _arithmetic(np.trunc),
    "sqrt": _arithmetic(np.sqrt),
    "exp": _arithmetic(np.exp),
    "log": _arithmetic(lambda number: np.log(number)),
    "pmin": _least,
    "pmax": _greatest,
    "is.na": lambda value: value is None,
    **dict.fromkeys(("as.numeric", "as.double"), as_number),
    "as.integer": _as_integer,
    "as.character": as_text,
    "as.logical": lambda value: _TRUTHS.get(value) if isinstance(value, str) else as_truth(value),
    "startsWith": lambda text, start: None if text is None else str.startswith(text, start),
    "endsWith": lambda text, end: None if text is None else str.endswith(text, end),
}
_OF_VECTORS: dict[str, Callable[..., Vector]] = {
    "c": _joined,
    ":": _sequence,
    "%in%": _among,
    "any": lambda *vectors: [_any(*_joined(*vectors))],
    "all": lambda *vectors: [_all(*_joined(*vectors))],
    "isTRUE": lambda vector: [len(vector) == 1 and vector[0] is True],
    "min": lambda *vectors: [_least(*_joined(*vectors))],
    "max": lambda *vectors: [_greatest(*_joined(*vectors))],
    "paste": _paste,
    "paste0": lambda *vectors: _paste(*vectors, sep=[""]),
    "file.path": lambda *vectors: _paste(*vectors, sep=["/"]),
}
