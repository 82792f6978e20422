"""irace's parameters and forbidden configurations as the space of a tuning."""

import math
import re
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pipeline.irace import formulas
from pipeline.irace.formulas import FALSE, TRUE, Formula
from pipeline.irace.parameters import Parameter
from pipeline.irace.places import Notes, Place, excerpt
from pipeline.irace.r_syntax import Atom, Call, Name, Node, Statement, names_in, parts
from pipeline.irace.r_values import BUILT_IN, as_number, single_value
from pipeline.irace.translation import Translator, Variable
from pipeline.scalars import typed
from solvers.errors import InputError, suggest
from solvers.external.placeholders import OWN_NAMES

_RESERVED = {*OWN_NAMES, "not", "true", "false", "True", "False", "None"}


@dataclass
class Space:
    """`variables` and `fixed` go by irace's names, and the rest by the study's."""

    parameters: dict[str, Parameter]
    forbidden: list[Statement]
    digits: int
    variables: dict[str, Variable] = field(default_factory=dict)
    #: The one value of a parameter that always has it, or None if it is never active.
    fixed: dict[str, Atom] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)
    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    switches: dict[str, str] = field(default_factory=dict)
    constraints: list[str] = field(default_factory=list)

    def parents(self, parameter: Parameter) -> list[str]:
        """The parameters that its range depends on. It is inactive when one of them is."""
        names = (name for bound in parameter.bounds for name in names_in(bound))
        return [name for name in names if name in self.parameters]


def translate_space(
    parameters: dict[str, Parameter], forbidden: list[Statement], digits: int, notes: Notes
) -> Space:
    space = Space(parameters, forbidden, digits)
    names = _study_names(parameters, notes)
    for parameter in parents_first(space):
        with parameter.place.blamed(parameter.name):
            _add(space, parameter, names[parameter.name], notes)
    space.entries = {name: space.entries[name] for name in names.values() if name in space.entries}
    for name, parameter in parameters.items():
        if names[name] in space.entries or names[name] in space.params:
            space.switches[names[name]] = parameter.switch
    if not space.entries:
        path = next(iter(parameters.values())).place.path
        raise Place(path).error("there is nothing to tune: no parameter has two values.")
    for place, text, node in forbidden:
        with place.blamed(excerpt(text)):
            formula = _condition(space, node, place, notes)
        if formula == TRUE:
            raise place.error(f"{excerpt(text)} forbids every configuration.")
        if formula == FALSE:
            notes.difference(place, f"{excerpt(text)} forbids nothing, and is left out.")
        else:
            space.constraints.append(formulas.negation(formula).text)
    return space


def _study_names(parameters: dict[str, Parameter], notes: Notes) -> dict[str, str]:
    """The runner sees only switches, so a name that a study cannot use may change."""
    names: dict[str, str] = {}
    for name, parameter in parameters.items():
        new = name if re.match(r"[^\W\d]", name) else f"_{name}"
        while new in _RESERVED or new in names.values() or (new != name and new in parameters):
            new += "_"
        if new != name:
            notes.difference(parameter.place, f"{name} is called {new} here. Its switch stays.")
        names[name] = new
    return names


def parents_first(space: Space) -> list[Parameter]:
    parameters = space.parameters
    needs = {
        name: [*space.parents(each), *(n for n in names_in(each.condition) if n in parameters)]
        for name, each in parameters.items()
    }
    try:
        return [parameters[name] for name in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        circle = error.args[1][1:]
        message = f"the conditions or ranges of {' and '.join(circle)} go round in a circle."
        raise parameters[circle[0]].place.error(message) from None


def _add(space: Space, parameter: Parameter, name: str, notes: Notes) -> None:
    needed = [
        space.variables[parent].active
        if parent in space.variables
        else (FALSE if space.fixed[parent] is None else TRUE)
        for parent in space.parents(parameter)
    ]
    when = formulas.all_of(
        [_condition(space, parameter.condition, parameter.place, notes), *needed]
    )
    values = _study_values(parameter.values)
    if when == FALSE:
        notes.difference(parameter.place, f"{parameter.name} is never active, and is left out.")
        space.fixed[parameter.name] = None
    elif when == TRUE and len(values) == 1:
        ((space.fixed[parameter.name], space.params[name]),) = values.items()
    else:
        entry = _choice(parameter, values) if values else _range(space, parameter, notes)
        space.entries[name] = entry if when == TRUE else entry | {"when": when.text}
        whole = parameter.kind == "i"
        space.variables[parameter.name] = Variable(name, when != TRUE, whole, values)


def _condition(space: Space, node: Node, place: Place, notes: Notes) -> Formula:
    for name in names_in(node):
        if name not in space.parameters and name not in BUILT_IN:
            hint = suggest(name, space.parameters)
            raise InputError(f"there is no parameter {name!r}. {hint} Text needs quotes.")
    translator = Translator(space.variables, space.fixed)
    formula = translator.condition(node)
    if any(_may_divide_by_zero(part, space) for part in parts(node)):
        message = "where it divides by zero, R goes on with Inf, but a study leaves out the"
        notes.difference(place, f"{message} parameter or, if this forbids, the configuration.")
    for name, text in translator.surprises[:1]:
        notes.difference(
            place,
            f"R compares the values of {name} as text, so the result for {text} is not that for "
            f"the number. The study does as irace does. If you meant numbers, use "
            f"as.numeric({name}).",
        )
    return formula


def _may_divide_by_zero(node: Node, space: Space) -> bool:
    match node:
        case Call("/" | "%%" | "%/%", (_, Name(name))) if name in space.variables:
            low = space.entries[space.variables[name].name].get("low")
            return not isinstance(low, int | float) or low <= 0
        case Call("/" | "%%" | "%/%", (_, divisor)):
            return any(name in space.variables for name in names_in(divisor))
    return False


def _study_values(texts: tuple[str, ...]) -> dict[str, float | str]:
    """Numbers, if all reach the runner as they were typed. Else text, as 1.0 and 007 must be."""
    numbers = {text: typed(text) for text in texts}
    exact = all(
        type(number) in (int, float) and abs(number) < 1e15 and formulas.number_text(number) == text
        for text, number in numbers.items()
    )
    return numbers if exact else {text: text for text in texts}


def _choice(parameter: Parameter, values: dict[str, float | str]) -> dict[str, Any]:
    entry: dict[str, Any] = {"values": list(values.values())}
    numbers = not isinstance(entry["values"][0], str)
    if len(values) > 2 and (parameter.kind == "o" or numbers):  # else the study would guess
        entry["ordered"] = parameter.kind == "o"
    return entry


def _range(space: Space, parameter: Parameter, notes: Notes) -> dict[str, Any]:
    low, high = (_bound(space, parameter, node, notes) for node in parameter.bounds)
    entry: dict[str, Any] = {"low": low, "high": high}
    if isinstance(low, str) or isinstance(high, str):
        if parameter.log:
            raise InputError("irace has no log scale for a range that depends on a parameter.")
        entry["whole"] = parameter.kind == "i"
    elif low >= high or (parameter.log and low <= 0):
        rounded = f", with {space.digits} digits," * (parameter.kind == "r")
        needed = "its lower bound first" if low >= high else "bounds above 0 for a log scale"
        raise InputError(f"the range{rounded} is from {low} to {high}. It needs {needed}.")
    if parameter.log:
        entry["log"] = True
    return entry if parameter.kind == "i" else entry | {"digits": space.digits}


def _bound(space: Space, parameter: Parameter, node: Node, notes: Notes) -> float | str:
    if any(name in space.parameters for name in names_in(node)):
        translator = Translator(space.variables, space.fixed)
        formula = translator.bound(node)
        if parameter.kind == "i" and not translator.is_whole(node):
            formula = formulas.call("trunc", formula)  # as irace does
        return formula.text
    number = as_number(single_value(node))
    if number is None or not math.isfinite(number):
        raise InputError("a bound must be a finite number.")
    if parameter.kind == "i":
        if not number.is_integer():
            raise InputError(f"the bounds of type i are whole numbers, not {number}.")
        return int(number)
    if (rounded := round(number, space.digits)) != number:
        message = f"the bound {number} is rounded to {space.digits} digits, as irace 3 does."
        notes.difference(parameter.place, message)
    return rounded
