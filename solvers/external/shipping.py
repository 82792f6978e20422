"""Replaces the function objects in a study's problem, objective and instances by Sources."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from solvers.errors import InputError
from solvers.external.capture.differences import warn
from solvers.external.finding import find_function_object
from solvers.external.own_code import OwnCode, plain
from solvers.external.own_objective import OwnObjective
from solvers.external.own_problem import OwnProblem
from solvers.external.source import Source
from solvers.problems.instance import Instance


class Shipper:
    """For one study, as it takes each function once. What holds no function stays as it is."""

    def __init__(self, base: Path) -> None:
        self._base = base
        self._sources: dict[int, tuple[Source, object]] = {}
        self._objectives: dict[int, OwnObjective] = {}

    def code(self, given: Any) -> Any:
        if not callable(given):
            return given
        if id(given) not in self._sources:
            self._sources[id(given)] = find_function_object(given, self._base), given
        return self._sources[id(given)][0]

    def entry(self, entry: Any) -> Any:
        """One item of `instances`."""
        if isinstance(entry, Mapping) and "generate" in entry:
            return {**entry, "generate": self.code(entry["generate"])}
        return self._instance(entry) if isinstance(entry, Instance) else entry

    def _instance(self, instance: Instance) -> Instance:
        objective, problem = instance.criterion, instance.own_problem
        if not (isinstance(objective, OwnObjective) and callable(given := objective.code.given)):
            return instance
        if id(given) not in self._objectives:
            self._objectives[id(given)] = OwnObjective.of(OwnCode(self.code(given)))
            self._warn_if_redefined(given, instance)
        objective = self._objectives[id(given)]
        if isinstance(problem, OwnProblem):
            problem = replace(problem, objective=objective)
        return replace(instance, criterion=objective, own_problem=problem)

    def _warn_if_redefined(self, function: Any, instance: Instance) -> None:
        """Editing its cell changes no instance that exists."""
        name = getattr(function, "__qualname__", "")
        now = getattr(plain(function), "__globals__", {}).get(name)
        with suppress(InputError):
            if callable(now) and self.code(now).fingerprint != self.code(function).fingerprint:
                warn(
                    f"{instance.name} was made with an earlier version of {name}. For the new "
                    "one, load or generate the instances again."
                )
