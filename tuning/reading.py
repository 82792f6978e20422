"""Reads and validates a space: the study's, or else the one that the solver declares."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from solvers.engine.constraints import holds
from solvers.engine.parameters import Parameter, Value
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from tuning.dimensions import Choice, Condition, Dimension, Range
from tuning.settings import TuneSettings
from tuning.space import Space

_KEYS = ("low", "high", "log", "values", "when")
_FORMS = "Write a list of values, or a range such as {low: 0.1, high: 0.9}."
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")  # YAML reads 1e-6 as text


def read_space(solver: Solver, fixed: Mapping[str, Any], settings: TuneSettings) -> Space:
    """The message of an InputError starts with the key at fault."""
    given = settings.space is not None
    entries = _own_entries(solver, settings) if settings.space is None else settings.space
    reader = _Reader(solver, fixed, given)
    dimensions: list[Dimension] = []
    for key, entry in entries.items():
        with _at(f"space.{key}"):
            if dimension := reader.dimension(key, entry):
                taken = {name for each in dimensions for name in each.names}
                if twice := taken.intersection(dimension.names):
                    raise InputError(f"{min(twice)} is in the space twice.")
                dimensions.append(dimension)
    with _at("params"):
        defaults = solver.resolve(fixed)
    if name := next((n for each in dimensions for n in each.names if n not in defaults), None):
        raise InputError(
            f"space.{name}: {solver.name} declares no parameters, so {name} needs a default to be "
            f"compared with. Give it one under the variant's `params`."
        )
    dimensions = _parents_first(reader.conditioned(dimensions, defaults))
    if not dimensions:
        reason = "it is empty" if given else f"{solver.name} has no search range that is not fixed"
        raise InputError(
            f"space: there is nothing to tune, as {reason}. "
            "Name a parameter and its values, as in `space: {NAME: [1, 2, 4]}`."
        )
    space = Space(solver, tuple(dimensions), defaults, (*solver.constraints, *settings.constraints))
    with _at("constraints"):
        for constraint in settings.constraints:
            holds(constraint, defaults)
        if space.draw(np.random.default_rng(0)) is None:
            raise InputError(
                f"found no values in the space that meet {' and '.join(space.constraints)}. "
                "Widen the space or loosen the constraints."
            )
    return space


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _names(key: str) -> list[str]:
    return [name.strip() for name in key.split(",")]


def _own_entries(solver: Solver, settings: TuneSettings) -> Mapping[str, Any]:
    if settings.method == "taguchi" and solver.levels:
        return solver.levels
    entries = dict(solver.space)
    covered = {name for key in entries for name in _names(key)}
    for name, parameter in solver.parameters.items():
        search = parameter.declared.search
        if search is None or name in covered:
            continue
        if parameter.choices is None and parameter.kind is not str and len(search) == 2:
            entries[name] = {"low": search[0], "high": search[1], "log": parameter.declared.log}
        else:
            entries[name] = list(search)
    return entries


def _parents_first(dimensions: list[Dimension]) -> list[Dimension]:
    owner = {name: at for at, each in enumerate(dimensions) for name in each.names}
    parents = {at: [owner[name] for name in each.when] for at, each in enumerate(dimensions)}
    try:
        order = list(TopologicalSorter({at: [] for at in parents} | parents).static_order())
    except CycleError as error:
        circle = " and ".join(dimensions[at].name for at in error.args[1][1:])
        raise InputError(f"space: the `when` of {circle} goes round in a circle.") from None
    return [dimensions[at] for at in order]


class _Reader:
    def __init__(self, solver: Solver, fixed: Mapping[str, Any], given: bool) -> None:
        self.solver, self.fixed = solver, fixed
        self.given = given  # by the user, who should hear of an entry that can have no effect

    def dimension(self, key: str, entry: Any) -> Dimension | None:
        """None if `params` fixes all that the entry names."""
        names = _names(key)
        if len(set(names)) < len(names) or not all(names):
            raise InputError('name each parameter once, as in "decades,population".')
        declared = [self._parameter(name) for name in names]
        free = [name for name in names if self.solver.takes_any_parameter or name not in self.fixed]
        if not free and self.given:
            raise InputError("it is also fixed by `params`. Take it out of one of the two.")
        if not free:
            return None
        entry = {"values": entry} if isinstance(entry, list | tuple) else entry
        if not isinstance(entry, Mapping):
            raise InputError(f"found {entry!r}. {_FORMS} To fix a value, put it in `params`.")
        for word in entry:
            if word not in _KEYS:
                raise InputError(f"there is no key {word!r}. {suggest(word, _KEYS)}")
        inherited = declared[0].declared.when if declared[0] and len(names) == 1 else None
        when = self._condition(entry.get("when", inherited) or {})
        if set(entry) - {"when"} == {"values"}:
            return self._choice(names, free, entry["values"], when)
        if len(names) > 1:
            raise InputError("tied parameters take a list of rows, as in [[200, 50], [100, 100]].")
        if set(entry) - {"when", "log"} != {"low", "high"}:
            raise InputError(f"it needs either both `low` and `high`, or `values`. {_FORMS}")
        return self._range(names[0], entry, when)

    def conditioned(
        self, dimensions: list[Dimension], defaults: dict[str, Value]
    ) -> list[Dimension]:
        """The dimensions that can matter, with conditions on tuned parameters only."""
        owners = {name: each for each in dimensions for name in each.names}
        for each in dimensions:
            for name, wanted in each.when.items():
                with _at(f"space.{each.name}.when"):
                    if name not in defaults:
                        raise InputError(
                            f"there is no parameter {name!r}. {suggest(name, defaults)}"
                        )
                    if _can_be(owners.get(name), name, wanted, defaults):
                        continue
                    if self.given:
                        raise InputError(
                            f"it matters only when {name} is one of {list(wanted)}, which it never "
                            f"is. Give {name} such a value, or take {each.name} out of the space."
                        )
                return self.conditioned([d for d in dimensions if d is not each], defaults)
        return [
            replace(each, when={name: each.when[name] for name in each.when if name in owners})
            for each in dimensions
        ]

    def _parameter(self, name: str) -> Parameter | None:
        known = self.solver.parameters
        if name not in known and not self.solver.takes_any_parameter:
            raise InputError(
                f"{self.solver.name} has no parameter {name!r}. {suggest(name, known)}"
            )
        return known.get(name)

    def _value(self, name: str, value: Any) -> Value:
        if parameter := self._parameter(name):
            return parameter.validate(value)
        if isinstance(value, str) and _EXPONENT.fullmatch(value):
            value = float(value)
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"{name} must be a number, text, true or false, not {value!r}.")
        return value

    def _condition(self, when: Any) -> Condition:
        if not isinstance(when, Mapping):
            raise InputError(f"`when` must be like {{NAME: [VALUE, ...]}}, not {when!r}.")
        listed = {str(n): v if isinstance(v, list | tuple) else [v] for n, v in when.items()}
        return {name: tuple(self._value(name, each) for each in listed[name]) for name in listed}

    def _choice(self, names: list[str], free: list[str], rows: Any, when: Condition) -> Choice:
        if not isinstance(rows, list | tuple) or not rows:
            raise InputError(f"it needs a list of at least one value, not {rows!r}.")
        options = []
        for row in rows if len(names) > 1 else [[value] for value in rows]:
            if not isinstance(row, list | tuple) or len(row) != len(names):
                raise InputError(f"each row needs {len(names)} values, one a name, not {row!r}.")
            options.append(tuple(self._value(name, row[names.index(name)]) for name in free))
        return Choice(tuple(free), tuple(dict.fromkeys(options)), when)

    def _range(self, name: str, entry: Mapping[str, Any], when: Condition) -> Dimension:
        parameter, log = self._parameter(name), entry.get("log", False)
        if parameter and (parameter.choices or parameter.kind is str):
            raise InputError(f"it has no range. Give a list of values from: {parameter.allowed}.")
        low, high = (_limit(self._value(name, entry[end]), end) for end in ("low", "high"))
        if not isinstance(log, bool):
            raise InputError(f"`log` must be true or false, not {log!r}.")
        if low > high:
            raise InputError(f"`low` ({low}) is above `high` ({high}). Swap them.")
        if log and low <= 0:
            raise InputError(f"with `log`, `low` must be above 0, not {low}.")
        whole = not any(isinstance(each, float) for each in (low, high, self.fixed.get(name)))
        if not whole:
            low, high = float(low), float(high)
        if math.isclose(low, high, rel_tol=1e-12):
            return Choice((name,), ((low,),), when)
        return Range(name, low, high, log, whole, when)


def _limit(value: Value, end: str) -> float:
    try:
        value = int(value) if isinstance(value, str) and value.lstrip("+-").isdigit() else value
        number = value if type(value) is int else float(str(value))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e18:
        raise InputError(f"`{end}` must be a number between -1e18 and 1e18, not {value!r}.")
    return number


def _can_be(
    owner: Dimension | None, name: str, wanted: tuple[Value, ...], defaults: dict[str, Value]
) -> bool:
    if owner is None:
        return defaults[name] in wanted
    if isinstance(owner, Choice):
        return any(option[owner.names.index(name)] in wanted for option in owner.options)
    if not owner.whole:
        raise InputError(f"{name} is a real range, so it never equals a value. Make it a list.")
    return any(owner.locate({name: value}) is not None for value in wanted)
