"""From the way a user names a problem and an objective to the things themselves."""

from inspect import signature
from pathlib import Path
from typing import Any

from solvers.errors import InputError
from solvers.external.finding import YOUR_OWN, find_file
from solvers.external.names import name_of
from solvers.external.own_code import OwnCode, plain
from solvers.external.own_objective import OwnObjective
from solvers.external.own_problem import OwnProblem
from solvers.external.source import Source
from solvers.objectives.objective import Objective
from solvers.objectives.registry import built_in_objective
from solvers.problems.formulation import Formulation
from solvers.problems.opaque import OPAQUE
from solvers.problems.protocol import Problem
from solvers.problems.registry import built_in_problem


def find_formulation(problem: Any, objective: Any, base: Path) -> Formulation:
    """Each is None, a built-in name, "file.py:function", or the function itself."""
    return formulation_for(
        None if problem is None else find_problem(problem, base), objective, base
    )


def formulation_for(found: Problem | None, objective: Any, base: Path) -> Formulation:
    if objective is None or (isinstance(found, OwnProblem) and objective == found.objective.name):
        return Formulation(found)
    return Formulation(found, find_objective(objective, base))


def find_problem(given: Any, base: Path) -> Problem:
    if code := _own_code(given, base, "sequence"):
        return OwnProblem.of(given if isinstance(given, str) else name_of(code.function), code)
    try:
        return OPAQUE if given == OPAQUE.name else built_in_problem(given)
    except InputError as error:
        raise InputError(f"{error} {YOUR_OWN} One that only a program reads is opaque.") from None


def find_objective(given: Any, base: Path) -> Objective:
    if code := _own_code(given, base, "completions"):
        if code.declaration.fields is not None:
            raise InputError(f"{name_of(code.function)} is a problem. Give it as `problem`.")
        return OwnObjective.of(code)
    try:
        return built_in_objective(given)
    except InputError as error:
        raise InputError(f"{error} {YOUR_OWN}") from None


def _own_code(given: Any, base: Path, second: str) -> OwnCode | None:
    found = find_file(given, base) if isinstance(given, str) else given
    if not (isinstance(found, Source) or callable(found)):
        return None
    code = OwnCode(found)
    function = code.function
    try:
        signature(plain(function)).bind("data", second)
    except (TypeError, ValueError):
        raise InputError(f"{name_of(function)} must be a function of (data, {second}).") from None
    return code
