"""The built-in solvers, by name."""

import pkgutil
from dataclasses import replace
from functools import cache
from importlib import import_module

import solvers.algorithms
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from solvers.problems.instance import Instance


def solver_names() -> list[str]:
    modules = pkgutil.iter_modules(solvers.algorithms.__path__)
    return sorted(module.name.replace("_", "-") for module in modules)


def module_of(name: str) -> str:
    return f"solvers.algorithms.{name.replace('-', '_')}"


@cache
def built_in_solver(name: str) -> Solver:
    if name not in solver_names():
        raise InputError(f"there is no solver {name!r}. {suggest(name, solver_names())}")
    module = import_module(module_of(name))
    declared: Solver = module.search
    return replace(
        declared,
        name=name,
        description=(module.__doc__ or "").strip(),
        fingerprint=module.REVISION,
        later_parameters=getattr(module, "LATER_PARAMETERS", ()),
        built_in=True,
    )


def require_fit(solver: Solver, instance: Instance) -> None:
    """Refuse a solver that is not made for this instance's problem, and name those that are."""
    if instance.problem not in solver.problems:
        fit = [n for n in solver_names() if instance.problem in built_in_solver(n).problems]
        raise InputError(
            f"{solver.name} does not solve {instance.name}, a {instance.problem}. "
            f"These do: {', '.join(fit)}."
        )
    if solver.prepare:
        solver.prepare()
