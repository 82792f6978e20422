"""A study's expressions as text, with no more brackets than they need."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError

OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)


class Formula(NamedTuple):
    text: str
    binding: int = ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


TRUE, FALSE = Formula("true"), Formula("false")


def number_text(number: float) -> str:
    """As irace and {params} both write it."""
    return np.format_float_positional(number + 0.0, trim="-")


def literal(value: float | str) -> Formula:
    if isinstance(value, str):
        return Formula(repr(value))
    if math.isinf(value):
        raise InputError("a study's expressions have no infinite numbers.")
    return Formula(number_text(value) if abs(value) < 1e15 else repr(value), ATOM - 2 * (value < 0))


def infix(left: Formula, sign: str, right: Formula, binding: int) -> Formula:
    before = left.within(binding + (binding in (COMPARISON, POWER)))
    return Formula(f"{before} {sign} {right.within(binding + 1)}", binding)


def call(function: str, *arguments: Formula) -> Formula:
    return Formula(f"{function}({', '.join(each.text for each in arguments)})")


def among(item: Formula, values: Sequence[float | str], wanted: bool = True) -> Formula:
    listed = Formula(f"[{', '.join(literal(value).text for value in values)}]")
    return infix(item, "in" if wanted else "not in", listed, COMPARISON)


def negation(formula: Formula) -> Formula:
    opposites = {TRUE: FALSE, FALSE: TRUE}
    return opposites.get(formula) or Formula(f"not {formula.within(ATOM)}", NOT)


def all_of(formulas: Iterable[Formula]) -> Formula:
    return _joined(formulas, " and ", AND, TRUE)


def any_of(formulas: Iterable[Formula]) -> Formula:
    return _joined(formulas, " or ", OR, FALSE)


def _joined(formulas: Iterable[Formula], word: str, binding: int, neutral: Formula) -> Formula:
    parts = [each for each in dict.fromkeys(formulas) if each != neutral]
    if negation(neutral) in parts:
        return negation(neutral)
    if len(parts) < 2:
        return parts[0] if parts else neutral
    return Formula(word.join(each.within(binding) for each in parts), binding)
