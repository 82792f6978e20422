"""R's grammar: from text to a tree. Nothing here gives the tree a meaning."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.irace.places import Place, excerpt
from solvers.errors import InputError

#: R's logical, integer, double and character. None is NA.
Atom = bool | int | float | str | None


@dataclass(frozen=True)
class Constant:
    value: Atom


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """As in R, an operator is a function too, and so are `if`, `{` and `[`."""

    function: str
    arguments: tuple["Node", ...] = ()
    keywords: tuple[tuple[str, "Node"], ...] = ()


Node = Constant | Name | Call


class Statement(NamedTuple):
    place: Place
    text: str
    node: Node


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|\#.*)
    |(?P<number>(?:0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?)
    |(?P<name>(?:[^\W\d]|\.)[\w.]*|`[^`\n]+`)
    |(?P<text>"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*')
    |(?P<sign><<-|<-|->|<=|>=|==|!=|&&|\|\||\|>|:::?|\*\*|%[^%\n]*%|[\s\S])""",
    re.VERBOSE,
)
#: From the loosest to the tightest, as in R's help page "Syntax".
_LEVELS = (
    "=", "<- <<-", "->", "~", "| ||", "& &&", "not", "< > <= >= == !=", "+ -", "* /", "%% |>", ":",
    "sign", "^ **", "$ @ :: ::: ( [",
)  # fmt: skip
_POWER = {sign: power for power, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_RIGHT_TO_LEFT = ("=", "<-", "<<-", "^", "**")
_WORDS: dict[str, Node] = {
    "TRUE": Constant(True),
    "FALSE": Constant(False),
    "Inf": Constant(float("inf")),
    "NULL": Call("c"),
    **dict.fromkeys(("NA", "NA_integer_", "NA_real_", "NA_character_"), Constant(None)),
}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"} | {sign: sign for sign in "\\\"'` \n"}


def parse_statements(text: str, place: Place) -> list[Statement]:
    """The statements of a whole file."""
    parser, statements = _Parser(text), []
    line, counted = 1, 0
    try:
        while parser.skip("\n", ";").kind != "end":
            start = parser.next.start
            line, counted = line + text.count("\n", counted, start), start
            node = parser.expression()
            if parser.next.text not in ("\n", ";", ""):
                raise parser.unexpected()
            statements.append(Statement(place._replace(line=line), parser.since(start), node))
    except (InputError, RecursionError):
        if parser.next.kind != "end":
            line = text.count("\n", 0, parser.next.start) + 1
        with place._replace(line=line).blamed():
            raise
    return statements


def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression()
    if parser.skip("\n", ";").kind != "end":
        raise parser.unexpected()
    return node


def parts(node: Node) -> Iterator[Node]:
    """A node and all below it."""
    waiting = [node]
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, Call):
            waiting += reversed([*part.arguments, *(value for _, value in part.keywords)])


def names_in(node: Node) -> list[str]:
    return list(dict.fromkeys(part.name for part in parts(node) if isinstance(part, Name)))


def replaced(node: Node, old: Node, new: Node) -> Node:
    if node == old:
        return new
    if not isinstance(node, Call):
        return node
    arguments = tuple(replaced(each, old, new) for each in node.arguments)
    keywords = tuple((key, replaced(each, old, new)) for key, each in node.keywords)
    return Call(node.function, arguments, keywords)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0
        found = (_Token(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text))
        self.tokens = [token for token in found if token.kind != "blank"]
        self.tokens.append(_Token("end", "", len(text)))
        self.bracketed = False  # then the end of a line ends nothing

    @property
    def next(self) -> _Token:
        return self.skip("\n") if self.bracketed else self.tokens[self.at]

    def skip(self, *signs: str) -> _Token:
        while self.tokens[self.at].text in signs:
            self.at += 1
        return self.tokens[self.at]

    def take(self, sign: str) -> bool:
        found = self.next.text == sign
        self.at += found
        return found

    def since(self, start: int) -> str:
        last = self.tokens[self.at - 1]
        return self.text[start : last.start + len(last.text)]

    def unexpected(self) -> InputError:
        token = self.next
        if token.kind == "end":
            return InputError("not valid R: it ends too early. Is a bracket or a value missing?")
        line = self.text[self.text.rfind("\n", 0, token.start) + 1 :].partition("\n")[0]
        hint = " Text and paths need straight quotes around them." * (token.text in "/\\\"'“”„")
        return InputError(f"not valid R: unexpected {token.text!r} in {excerpt(line)}.{hint}")

    def expression(self, above: int = 0) -> Node:
        """The longest expression whose operators all bind more tightly than `above`."""
        node, compared = self._operand(), False
        while self.next.kind == "sign":
            sign = self.next.text
            power = _POWER.get("%%" if sign.endswith("%") and sign[1:] else sign, 0)
            if power <= above:
                break
            if compared and power == _POWER["<"]:
                raise InputError("not valid R: comparisons cannot be chained. Join them with &.")
            compared = power == _POWER["<"]
            self.at += 1
            if sign in "([":
                doubled = sign == "[" and self.take("[")
                inside = self._arguments(")" if sign == "(" else "]")
                if doubled and not self.take("]"):
                    raise self.unexpected()
                if sign == "(" and isinstance(node, Name):
                    node = Call(node.name, inside.arguments, inside.keywords)
                else:
                    node = Call(sign, (node, *inside.arguments), inside.keywords)
                continue
            right = self.expression(power - (sign in _RIGHT_TO_LEFT))
            node = Call("<-", (right, node)) if sign == "->" else Call(sign, (node, right))
        return node

    def _operand(self) -> Node:
        kind, text, _ = self.skip("\n")
        if kind == "end" or (kind == "sign" and text not in "-+!~({"):
            raise self.unexpected()
        if kind == "text":
            node = Constant(re.sub(r"\\([\s\S])", _unescaped, text[1:-1]))
            self.at += 1
            return node
        self.at += 1
        if kind == "number":
            digits = text.removesuffix("L")
            number = float.fromhex(digits[:200]) if "x" in digits.lower() else float(digits)
            return Constant(int(number) if digits != text and number.is_integer() else number)
        if text in ("if", "for", "while", "function"):
            return self._construct(text)
        if kind == "name":
            return _WORDS.get(text) or Name(text.strip("`"))
        if text == "{":
            return self._block()
        if text == "(":
            outside, self.bracketed = self.bracketed, True
            inner = self.expression()
            if not self.take(")"):
                raise self.unexpected()
            self.bracketed = outside
            return inner
        return Call(text, (self.expression(_POWER["sign" if text in "+-" else "not"]),))

    def _arguments(self, closing: str) -> Call:
        outside, self.bracketed = self.bracketed, True
        arguments, keywords = [], []
        while not self.take(closing):
            if self.take(",") or self.take("in"):
                continue
            key, node = self.next.text, self.expression(_POWER["="])
            if self.take("="):
                keywords.append((key.strip("`\"'"), self.expression(_POWER["="])))
            else:
                arguments.append(node)
            if self.next.text not in (",", "in", closing):
                raise self.unexpected()
        self.bracketed = outside
        return Call("", tuple(arguments), tuple(keywords))

    def _construct(self, word: str) -> Call:
        if not self.take("("):
            raise self.unexpected()
        inside = [*self._arguments(")").arguments, self.expression()]
        if word == "function":  # its names are its own, and it does nothing until it is called
            return Call(word)
        end = self.at
        if self.skip("\n").text == "else":
            self.at += 1
            inside.append(self.expression())
        else:
            self.at = end
        return Call(word, tuple(inside))

    def _block(self) -> Call:
        outside, self.bracketed = self.bracketed, False
        inside = []
        while self.skip("\n", ";").text != "}":
            inside.append(self.expression())
        self.at += 1
        self.bracketed = outside
        return Call("{", tuple(inside))


def _unescaped(match: re.Match[str]) -> str:
    if match[1] not in _ESCAPES:
        raise InputError(f"cannot read {match[0]} within quotes. Write a Windows path with /.")
    return _ESCAPES[match[1]]
