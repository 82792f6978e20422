"""The built-in solvers, by name."""

import pkgutil
from dataclasses import replace
from functools import cache
from importlib import import_module

import solvers.algorithms
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from solvers.objectives.registry import OBJECTIVES
from solvers.problems.formulation import Formulation
from solvers.problems.generate import generate
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS, built_in_problem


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
        in_words=getattr(module, "in_words", None),
        built_in=True,
    )


def require_fit(solver: Solver, instance: Instance) -> None:
    """Refuse a solver that is not made for this problem or objective, and name those that are."""
    solver.require(instance)
    if not solver.fits(instance):
        fit = [name for name in solver_names() if built_in_solver(name).fits(instance)]
        asked = f" with the objective {instance.objective}" * bool(instance.criterion.key)
        raise InputError(
            f"{solver.name} does not solve {instance.name}, a {instance.problem}{asked}. "
            f"These do: {', '.join(fit)}."
        )
    if solver.prepare:
        solver.prepare()


@cache
def samples() -> list[Instance]:
    """A small instance of each built-in problem under each built-in objective."""
    settings = {"jobs": 30, "machines": 10, "tardiness_factor": 0.6, "weights": "1..9"}
    made = [generate(built_in_problem(name), settings)[0] for name in PROBLEMS]
    return [Formulation(None, each).apply(one) for one in made for each in OBJECTIVES.values()]
