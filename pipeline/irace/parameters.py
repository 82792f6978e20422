"""irace's parameter file: a line for each parameter, and in irace 4 [forbidden] and [global]."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pipeline.irace.places import Place, content_lines, excerpt
from pipeline.irace.r_syntax import Call, Constant, Node, Statement, parse_expression
from solvers.errors import InputError

_FIELDS = (
    (r"([\w.]+)\s+", "a name of letters, digits, . and _"),
    (r'"([^"]*)"\s*', "a switch in straight double quotes"),
    (r"([ir]\s*,\s*log|[coir])(?![\w,])\s*", "a type: c, o, i, r, i,log or r,log"),
    (r"\(([^|]+)\)\s*", "its values or its range in brackets"),
    (r"(?:\|\s*(\S.*))?$", "the end of the line, or | and a condition"),
)
#: Blanks after a value without quotes belong to it, as they do in irace.
_VALUE = re.compile(r'\s*(?:"([^"]*)"\s*|([^,"][^,]*))?(?:,|$)')


@dataclass(frozen=True)
class Parameter:
    place: Place
    name: str
    switch: str
    kind: str  # c, o, i or r
    log: bool
    values: tuple[str, ...]  # of c and o; always text, as in irace
    bounds: tuple[Node, ...]  # of i and r
    condition: Node


class ParameterFile(NamedTuple):
    parameters: dict[str, Parameter]
    forbidden: list[Statement]
    digits: int | None


def read_parameters(path: Path) -> ParameterFile:
    parameters: dict[str, Parameter] = {}
    forbidden, digits, section = [], None, ""
    for place, line in content_lines(path):
        with place.blamed():
            if line in ("[forbidden]", "[global]"):
                section = line
            elif section == "[forbidden]":
                forbidden.append(Statement(place, line, parse_expression(line)))
            elif section == "[global]":
                if not (match := re.fullmatch(r"digits\s*=\s*(1[0-5]|[1-9])", line)):
                    raise InputError(f"[global] takes only digits = 1 to 15, not {excerpt(line)}.")
                digits = int(match[1])
            else:
                parameter = _parameter(place, line)
                first = parameters.setdefault(parameter.name, parameter)
                if first is not parameter:
                    raise InputError(f"{first.name} is also on line {first.place.line}. Keep one.")
    if not parameters:
        raise Place(path).error('it has no parameter, such as: ants "--ants " i (5, 100)')
    return ParameterFile(parameters, forbidden, digits)


def _parameter(place: Place, line: str) -> Parameter:
    fields = []
    for pattern, wanted in _FIELDS:
        if not (match := re.match(pattern, line)):
            raise InputError(
                f"expected {wanted}, but found {excerpt(line) if line else 'nothing'}."
            )
        fields.append(match[1])
        line = line[match.end() :]
    name, switch, kind, domain, condition = fields
    listed = kind in "co"
    return Parameter(
        place,
        name,
        switch,
        kind[0],
        log=kind.endswith("log"),
        values=_values(domain.strip()) if listed else (),
        bounds=() if listed else _bounds(domain),
        condition=parse_expression(condition) if condition else Constant(True),
    )


def _values(domain: str) -> tuple[str, ...]:
    values, at = [], 0
    while at < len(domain):
        if not (match := _VALUE.match(domain, at)):
            raise InputError(f"a quote or a comma is missing in {excerpt(domain)}.")
        values += [value for value in match.groups() if value is not None]
        at = match.end()
    if not values:
        raise InputError("there is no value in the brackets.")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"the value {value!r} is listed {count} times. Keep one.")
    return tuple(values)


def _bounds(domain: str) -> tuple[Node, ...]:
    match parse_expression(f"c({domain})"):
        case Call("c", (_, _) as bounds, ()):
            return tuple(
                parse_expression(each.value)
                if isinstance(each, Constant) and isinstance(each.value, str)
                else each
                for each in bounds
            )
    raise InputError(f"a range is two bounds with a comma between them, not {excerpt(domain)}.")
