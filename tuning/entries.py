"""Reads one entry of a space into a dimension."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from solvers.engine.expressions import Expression, parse
from solvers.engine.parameters import Parameter, Value
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from tuning.dimensions import (
    LARGEST,
    Choice,
    Condition,
    DependentRange,
    Dimension,
    Range,
    inner_limits,
)

_LIST_KEYS = ("values", "ordered")
_RANGE_KEYS = ("low", "high", "log", "whole", "digits")
_KEYS = (*_RANGE_KEYS, *_LIST_KEYS, "when")
_FORMS = "Write a list of values, or a range such as {low: 0.1, high: 0.9}."
_EXPONENT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")  # YAML 1.1 reads 1e-6 as text
_MOST_DIGITS = 15


def names_in(key: str) -> list[str]:
    return [name.strip() for name in key.split(",")]


class EntryReader:
    def __init__(self, solver: Solver, fixed: Mapping[str, Any], given: bool) -> None:
        self.solver, self.fixed = solver, fixed
        self.given = given  # by the user, who should hear of an entry that can have no effect

    def dimension(self, key: str, entry: Any) -> Dimension | None:
        """None if `params` fixes all that the entry names."""
        names = names_in(key)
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
        listed = "values" in entry
        if len(names) > 1 and not listed:
            raise InputError("tied parameters take a list of rows, as in [[200, 50], [100, 100]].")
        if len(entry.keys() & {"low", "high"}) != (0 if listed else 2):
            raise InputError(f"it needs either both `low` and `high`, or `values`. {_FORMS}")
        if misplaced := entry.keys() & (_RANGE_KEYS if listed else _LIST_KEYS):
            kind = "a range" if listed else "a list of `values`"
            raise InputError(f"`{min(misplaced)}` is only for {kind}. Take it out.")
        if listed:
            return self._choice(names, free, entry, when)
        return self._range(names[0], entry, when)

    def value(self, name: str, value: Any) -> Value:
        if parameter := self._parameter(name):
            return parameter.validate(value)
        if isinstance(value, str) and _EXPONENT.fullmatch(value) and not self._as_written(name):
            value = float(value)
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"{name} must be a number, text, true or false, not {value!r}.")
        return value

    def _as_written(self, name: str) -> bool:
        """A program gets "1e-6" as it is, unless release 0.1.0 may have stored it as a number."""
        return not self.solver.in_process and (name not in self.fixed or self.solver.can_omit(name))

    def _parameter(self, name: str) -> Parameter | None:
        known = self.solver.parameters
        if name not in known and not self.solver.takes_any_parameter:
            raise InputError(
                f"{self.solver.name} has no parameter {name!r}. {suggest(name, known)}"
            )
        return known.get(name)

    def _condition(self, when: Any) -> Condition:
        if isinstance(when, str):
            return Condition(expression=_expression(when, "when"))
        if not isinstance(when, Mapping):
            raise InputError(
                f'`when` must be like "size > 5" or {{NAME: [VALUE, ...]}}, not {when!r}.'
            )
        listed = {str(n): v if isinstance(v, list | tuple) else [v] for n, v in when.items()}
        return Condition({n: tuple(self.value(n, each) for each in listed[n]) for n in listed})

    def _choice(
        self, names: list[str], free: list[str], entry: Mapping[str, Any], when: Condition
    ) -> Choice:
        rows, options = entry["values"], []
        if not isinstance(rows, list | tuple) or not rows:
            raise InputError(f"it needs a list of at least one value, not {rows!r}.")
        for row in rows if len(names) > 1 else [[value] for value in rows]:
            if not isinstance(row, list | tuple) or len(row) != len(names):
                raise InputError(f"each row needs {len(names)} values, one a name, not {row!r}.")
            options.append(tuple(self.value(name, row[names.index(name)]) for name in free))
        return Choice(tuple(free), tuple(dict.fromkeys(options)), when, _flag(entry, "ordered"))

    def _range(self, name: str, entry: Mapping[str, Any], when: Condition) -> Dimension:
        parameter = self._parameter(name)
        if parameter and (parameter.choices or parameter.kind is str):
            raise InputError(f"it has no range. Give a list of values from: {parameter.allowed}.")
        low, high = (self._limit(name, entry[end], end) for end in ("low", "high"))
        log, digits = bool(_flag(entry, "log")), _digits(entry)
        whole = self._whole(name, entry, [low, high])
        if log and not isinstance(low, Expression) and low <= 0:
            raise InputError(f"with `log`, `low` must be above 0, not {low}.")
        if isinstance(low, Expression) or isinstance(high, Expression):
            return DependentRange(name, low, high, log, whole, digits, when, _valid(parameter))
        if low > high:
            raise InputError(f"`low` ({low}) is above `high` ({high}). Swap them.")
        first, last = (int(low), int(high)) if whole else inner_limits(low, high, digits)
        if first > last:
            raise InputError(f"no number from {low} to {high} has {digits} `digits`. Allow more.")
        if math.isclose(first, last, rel_tol=1e-12):
            return Choice((name,), ((first,),), when)
        return Range(name, first, last, log, whole, digits, when)

    def _limit(self, name: str, given: Any, end: str) -> float | Expression:
        if isinstance(given, str) and not _spells_a_number(given):
            return _expression(given, end)
        value = self.value(name, given)
        try:
            value = int(value) if isinstance(value, str) and value.lstrip("+-").isdigit() else value
            number = value if type(value) is int else float(str(value))
        except ValueError:
            number = math.nan
        if not abs(number) < LARGEST:
            raise InputError(f"`{end}` must be a number between -1e18 and 1e18, not {value!r}.")
        return number

    def _whole(self, name: str, entry: Mapping[str, Any], limits: list[float | Expression]) -> bool:
        whole, parameter = _flag(entry, "whole"), self._parameter(name)
        if parameter:
            if whole not in (None, parameter.kind is int):
                raise InputError(f"{name} is declared as {parameter.allowed}. Take out `whole`.")
            whole = parameter.kind is int
        elif whole is None:
            hints = [*limits, self.fixed.get(name)]
            real = any(isinstance(each, float | Expression) for each in hints)
            whole = not real and "digits" not in entry
        if whole and "digits" in entry:
            raise InputError(f"{name} is a whole number, so it has no `digits`. Take them out.")
        for limit in limits:
            if whole and isinstance(limit, float) and limit % 1:
                raise InputError(f"with `whole`, the limits must be whole numbers, not {limit}.")
        return whole


def _expression(text: str, key: str) -> Expression:
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"in `{key}`, {error}") from None


def _spells_a_number(text: str) -> bool:
    with suppress(ValueError):
        float(text)
        return True
    return False


def _flag(entry: Mapping[str, Any], key: str) -> bool | None:
    if key in entry and not isinstance(entry[key], bool):
        raise InputError(f"`{key}` must be true or false, not {entry[key]!r}.")
    return entry.get(key)


def _digits(entry: Mapping[str, Any]) -> int | None:
    digits = entry.get("digits")
    if "digits" in entry and not (type(digits) is int and 0 <= digits <= _MOST_DIGITS):
        raise InputError(
            f"`digits` counts decimal places, from 0 to {_MOST_DIGITS}, and cannot be {digits!r}."
        )
    return digits


def _valid(parameter: Parameter | None) -> tuple[float, float]:
    low, high = (parameter.declared.low, parameter.declared.high) if parameter else (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high
