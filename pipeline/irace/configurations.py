"""irace's table of initial configurations, as the `start` of a tuning."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.irace.parameters import Parameter
from pipeline.irace.places import Notes, Place, file_text
from pipeline.irace.r_syntax import Atom, Node
from pipeline.irace.r_values import Vector, as_number, as_truth, single_value
from pipeline.irace.space import Space, parents_first
from solvers.errors import InputError, suggest

_CELL = re.compile(r"""#.*|"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s#]+)""")
_MISSING = ("NA", "<NA>")


def read_configurations(path: Path, space: Space, notes: Notes) -> list[dict[str, Any]]:
    rows = list(_rows(path))
    if not rows:
        return []
    place, header = rows[0]
    with place.blamed():
        _check_header(header, space)
    # R prints a table with the number of each row before it, and reads that back.
    numbered = all(len(cells) == len(header) + 1 for _, cells in rows[1:])
    start = []
    for place, cells in rows[1:]:
        if len(cells) - numbered != len(header):
            raise place.error(
                f"it has {len(cells)} values for {len(header)} names. Write NA for a parameter "
                "that is inactive, and put a value with blanks in quotes."
            )
        known = _values(dict(zip(header, cells[numbered:], strict=True)), space, place, notes)
        configuration = {
            variable.name: variable.values.get(str(value), value)
            for name in space.parameters
            if (variable := space.variables.get(name)) and (value := known[name][0]) is not None
        }
        if ban := next((each for each in space.forbidden if _holds(each.node, known)), None):
            notes.difference(place, f"left out, as irace does, since {ban.place} forbids it.")
        elif configuration in start:
            notes.difference(place, "left out, since it repeats an earlier configuration.")
        else:
            start.append(configuration)
    return start


def _rows(path: Path) -> Iterator[tuple[Place, list[str]]]:
    for number, line in enumerate(file_text(path).split("\n"), 1):
        cells = [
            match[3] or re.sub(r"\\([\"'])", r"\1", match[match.lastindex])
            for match in _CELL.finditer(line)
            if match.lastindex
        ]
        if cells:
            yield Place(path, number), cells


def _check_header(header: list[str], space: Space) -> None:
    for name in header:
        if name not in space.parameters:
            hint = suggest(name, space.parameters)
            if re.search("[,;]", name):
                hint = "Put blanks between the columns."
            raise InputError(f"the first line names the parameters, and {name!r} is none. {hint}")
        if header.count(name) > 1:
            raise InputError(f"there are two columns for {name}. Keep one.")
    for name, parameter in space.parameters.items():
        if name not in header and len(parameter.values) != 1:
            raise InputError(f"there is no column for {name}. Only a fixed parameter needs none.")


def _holds(condition: Node, known: dict[str, Vector]) -> bool:
    return as_truth(single_value(condition, known)) is True


def _values(cells: dict[str, str], space: Space, place: Place, notes: Notes) -> dict[str, Vector]:
    """A row as R sees it, with NA for each parameter that is inactive."""
    known: dict[str, Vector] = {}
    for parameter in parents_first(space):
        name, cell = parameter.name, cells.get(parameter.name)
        parents = [known[parent] for parent in space.parents(parameter)]
        with place.blamed(name):
            if [None] in parents or not _holds(parameter.condition, known):
                known[name] = [None]
                if cell is not None and cell not in _MISSING:
                    notes.difference(place, f"{name} is inactive here, so its value is left out.")
            elif cell is None:
                known[name] = [parameter.values[0]]
            else:
                known[name] = [value := _value(cell, parameter, known, space.digits)]
                if parameter.kind == "r" and value != as_number(cell):
                    notes.difference(place, f"{name} is rounded to {value}, as irace 4 does.")
    return known


def _value(cell: str, parameter: Parameter, known: dict[str, Vector], digits: int) -> Atom:
    if cell in parameter.values:
        return cell
    if cell in _MISSING:
        raise InputError("it is active in this configuration, so it needs a value.")
    if parameter.values:
        raise InputError(f"{cell!r} is not among its values. {suggest(cell, parameter.values)}")
    whole, number = parameter.kind == "i", as_number(cell)
    if number is None or (whole and not number.is_integer()):
        raise InputError(f"{cell!r} is not a {'whole ' * whole}number.")
    bounds = [as_number(single_value(bound, known)) or 0.0 for bound in parameter.bounds]
    low, high = (int(bound) if whole else round(bound, digits) for bound in bounds)
    value = int(number) if whole else round(number, digits)
    if not low <= value <= high:
        raise InputError(f"{cell} is outside its range, from {low} to {high}.")
    return value
