"""R's conditions and bounds as a study's expressions.

In R the values of a categorical parameter are text, even if they look like numbers, and R's rules
for mixing the two are odd. So those rules are not translated: each value is put in, and the study
gets the list of those for which the condition holds.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from pipeline.irace import formulas as f
from pipeline.irace.formulas import FALSE, TRUE, Formula
from pipeline.irace.r_syntax import Atom, Call, Constant, Name, Node, names_in, parts, replaced
from pipeline.irace.r_values import (
    BUILT_IN,
    COMPARISONS,
    Vector,
    as_number,
    as_text,
    as_truth,
    single_value,
    value_of,
)
from solvers.errors import InputError

MAX_CASES = 50_000
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_LOGICAL = {*COMPARISONS, "&", "&&", "|", "||", "!", "xor", "%in%", "is.na"}
_OPERATORS = {
    "+": ("+", f.SUM),
    "-": ("-", f.SUM),
    "*": ("*", f.PRODUCT),
    "/": ("/", f.PRODUCT),
    "%%": ("%", f.PRODUCT),
    "%/%": ("//", f.PRODUCT),
    "^": ("**", f.POWER),
    "**": ("**", f.POWER),
}
_FUNCTIONS = {
    **{
        name: name
        for name in ("min", "max", "abs", "round", "floor", "trunc", "sqrt", "exp", "log")
    },
    **{"pmin": "min", "pmax": "max", "ceiling": "ceil", "as.integer": "trunc"},
}


@dataclass(frozen=True)
class Variable:
    """A parameter as expressions see it."""

    name: str  # in the study
    conditional: bool
    whole: bool = False
    #: For a categorical one: from irace's text to the study's value.
    values: Mapping[str, float | str] = field(default_factory=dict)

    @property
    def active(self) -> Formula:
        return f.call("active", Formula(self.name)) if self.conditional else TRUE


class Translator:
    def __init__(self, variables: Mapping[str, Variable], fixed: Mapping[str, Atom]) -> None:
        self.variables, self.fixed = variables, fixed
        #: Values, with their parameters, that fare otherwise as text than they would as numbers.
        self.surprises: list[tuple[str, str]] = []
        self._cases = 0

    def condition(self, node: Node) -> Formula:
        """True just where R gives TRUE. Elsewhere it is false or unknown."""
        return self._is(self._prepared(node), True)

    def bound(self, node: Node) -> Formula:
        node = self._prepared(node)
        for name in names_in(node):
            if self.variables[name].values:
                raise InputError(f"a range cannot depend on {name}, which is not of type i or r.")
        if (number := self._number(node)) is None:
            raise InputError("a bound is NA.")
        return number

    def is_whole(self, node: Node) -> bool:
        match node:
            case Constant(float(value)):
                return value.is_integer()
            case Name(name):
                return name in self.variables and self.variables[name].whole
            case Call("round" | "floor" | "ceiling" | "trunc" | "as.integer", (_,), ()):
                return True
            case Call("+" | "-" | "*" | "%%" | "%/%" | "min" | "max" | "abs", arguments):
                return all(map(self.is_whole, arguments))
        return isinstance(node, Constant)

    def _prepared(self, node: Node) -> Node:
        """With the values that are known put in, so that any name left is a variable."""
        for name in names_in(node):
            if name in self.fixed:
                node = replaced(node, Name(name), Constant(self.fixed[name]))
            elif name in BUILT_IN and name not in self.variables:
                node = replaced(node, Name(name), Constant(BUILT_IN[name][0]))
        # R's own errors, and functions that are unknown, show whatever the values are.
        examples: dict[str, Vector] = {
            name: [next(iter(each.values), 1.0)] for name, each in self.variables.items()
        }
        single_value(node, examples)
        return node

    def _is(self, node: Node, wanted: bool) -> Formula:
        """True just where R gives the wanted value, which NA never is."""
        self._cases += 1
        if self._cases > MAX_CASES:
            raise InputError("it has too many cases. Split it into simpler comparisons.")
        names = names_in(node)
        if not names:
            return TRUE if as_truth(single_value(node)) is wanted else FALSE
        categorical = [name for name in names if self.variables[name].values]
        if categorical and len(names) == 1:
            return self._by_value(node, wanted, categorical[0])
        match node:
            case Call("!", (operand,)):
                return self._is(operand, not wanted)
            case Call("&" | "&&" | "all" | "|" | "||" | "any" as function, operands, ()):
                every = (function in ("&", "&&", "all")) == wanted
                return (f.all_of if every else f.any_of)([self._is(o, wanted) for o in operands])
            case Call("xor", (left, right)):
                both = Call("&", (left, right))
                return self._is(Call("&", (Call("|", (left, right)), Call("!", (both,)))), wanted)
        if categorical:
            return self._by_value(node, wanted, categorical[0])
        for part in list(parts(node))[1:]:
            if isinstance(part, Call) and part.function in _LOGICAL and names_in(part):
                return self._by_truth(node, wanted, part)
        return self._numeric(node, wanted)

    def _by_value(self, node: Node, wanted: bool, name: str) -> Formula:
        variable = self.variables[name]
        cases: dict[Formula, list[str | None]] = defaultdict(list)
        for text in [*variable.values, *[None] * variable.conditional]:
            rest = self._is(replaced(node, Name(name), Constant(text)), wanted)
            cases[rest].append(text)
            if text and (number := as_number(text)) is not None and names_in(node) == [name]:
                with suppress(InputError):
                    if rest != self._is(replaced(node, Name(name), Constant(number)), wanted):
                        self.surprises.append((name, text))
        return f.any_of(f.all_of([_has(variable, texts), rest]) for rest, texts in cases.items())

    def _by_truth(self, node: Node, wanted: bool, part: Node) -> Formula:
        """For a condition that serves as a number, as in (a > 1) + (b > 1) < 2."""
        true, false = self._is(part, True), self._is(part, False)
        cases = [(true, True), (false, False)]
        may_be_na = self._all_active(part) != TRUE or Constant(None) in parts(part)
        if may_be_na and self._is(replaced(node, part, Constant(None)), wanted) != FALSE:
            raise InputError("it cannot be translated. Write it with comparisons, & and |.")
        return f.any_of(
            f.all_of([case, self._is(replaced(node, part, Constant(value)), wanted)])
            for case, value in cases
        )

    def _numeric(self, node: Node, wanted: bool) -> Formula:
        match node:
            case Call("is.na", (operand,)):
                known = FALSE if self._number(operand) is None else self._all_active(operand)
                return f.negation(known) if wanted else known
            case Call("%in%", (operand, table)) if not names_in(table):
                return self._among(operand, value_of(table), wanted)
            case Call(sign, (left, right)) if sign in COMPARISONS:
                return self._comparison(left, sign if wanted else _OPPOSITES[sign], right)
        return self._comparison(node, "!=" if wanted else "==", Constant(0))

    def _comparison(self, left: Node, sign: str, right: Node) -> Formula:
        for one, other in (left, right), (right, left):
            text = None if names_in(one) else single_value(one)
            if isinstance(text, str):
                if sign not in ("==", "!="):
                    raise InputError(f"R would order a number as text. Write {text} unquoted.")
                if numbers := _numbers([text]):
                    return self._comparison(other, sign, Constant(numbers[0]))
                known = sign == "!=" and self._number(other) is not None
                return self._all_active(other) if known else FALSE
        first, second = self._number(left), self._number(right)
        return f.infix(first, sign, second, f.COMPARISON) if first and second else FALSE

    def _among(self, operand: Node, table: list[Atom], wanted: bool) -> Formula:
        item, numbers = self._number(operand), _numbers(table)
        if item is None:
            return TRUE if (None in table) == wanted else FALSE
        listed = f.among(item, numbers, wanted) if numbers else FALSE if wanted else TRUE
        run = len(numbers) > 9 and numbers == [int(numbers[0]) + at for at in range(len(numbers))]
        if run and wanted and self.is_whole(operand):
            ends = (">=", numbers[0]), ("<=", numbers[-1])
            listed = f.all_of(f.infix(item, s, f.literal(end), f.COMPARISON) for s, end in ends)
        if None not in table:
            return listed
        known = self._all_active(operand)
        return f.any_of([listed, f.negation(known)]) if wanted else f.all_of([listed, known])

    def _all_active(self, node: Node) -> Formula:
        return f.all_of(self.variables[name].active for name in names_in(node))

    def _number(self, node: Node) -> Formula | None:
        """None for NA."""
        if not names_in(node):
            number = as_number(single_value(node))
            return None if number is None else f.literal(number)
        if isinstance(node, Name):
            return Formula(self.variables[node.name].name)
        assert isinstance(node, Call)
        function, operands = node.function, [*node.arguments, *dict(node.keywords).values()]
        if function == "ifelse" and not names_in(operands[0]) and not node.keywords:
            test = as_truth(single_value(operands[0]))
            return None if test is None else self._number(operands[1 if test else 2])
        if function in ("min", "max"):
            operands = [item for operand in operands for item in _items(operand)]
        if function not in (*_OPERATORS, *_FUNCTIONS, "as.numeric", "as.double"):
            raise InputError(f"`{function}` cannot be translated for a parameter of type i or r.")
        numbers = list(filter(None, map(self._number, operands)))
        if len(numbers) < len(operands):
            return None
        if function in _OPERATORS and len(numbers) == 2:
            sign, binding = _OPERATORS[function]
            return f.infix(numbers[0], sign, numbers[1], binding)
        if function == "-":
            return Formula(f"-{numbers[0].within(f.POWER)}", f.SIGN)
        name = _FUNCTIONS.get(function)
        if name is None or (name in ("min", "max") and len(numbers) == 1):
            return numbers[0]
        return f.call(name, *numbers)


def _has(variable: Variable, texts: list[str | None]) -> Formula:
    """True just where a parameter has one of these values. None stands for being inactive."""
    name = Formula(variable.name)
    chosen = [value for text, value in variable.values.items() if text in texts]
    others = [value for text, value in variable.values.items() if text not in texts]
    if None in texts:
        if not chosen:
            return f.negation(variable.active)
        return f.among(name, others, wanted=False) if others else TRUE
    if not others:
        return variable.active
    if len(chosen) == 1:
        return f.infix(name, "==", f.literal(chosen[0]), f.COMPARISON)
    if len(others) == 1:
        return f.infix(name, "!=", f.literal(others[0]), f.COMPARISON)
    return f.among(name, chosen)


def _numbers(values: Iterable[Atom]) -> list[float]:
    """The numbers that R takes as equal to one of these. It compares a number with text as text."""
    pairs = [(value, as_number(value)) for value in values]
    return [
        number
        for value, number in pairs
        if number is not None and (not isinstance(value, str) or as_text(number) == value)
    ]


def _items(node: Node) -> tuple[Node, ...]:
    return node.arguments if isinstance(node, Call) and node.function == "c" else (node,)
