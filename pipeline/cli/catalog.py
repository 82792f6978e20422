"""Commands that list what there is."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.output import print_table
from pipeline.scalars import as_typed

if TYPE_CHECKING:
    from solvers.engine.parameters import Parameter
    from solvers.engine.solver import Solver


def solvers(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A solver, or file.py:function.")
    ] = None,
) -> None:
    """List the solvers, or one solver's parameters."""
    from solvers.api import list_solvers, load_solver
    from solvers.errors import InputError

    if name:
        return _describe(load_solver(name))
    rows = []
    for each in list_solvers():
        try:
            solver = load_solver(each)
            rows.append((each, *_in_brief(solver), solver.description.partition("\n")[0]))
        except InputError as error:  # another package's broken solver must not hide the rest
            rows.append((each, "-", "-", str(error).partition("\n")[0]))
    return print_table(["solver", "problems", "objectives", "idea"], rows)


def _describe(solver: "Solver") -> None:
    problems, objectives = _scope(solver)
    print(f"{solver.name}: {solver.description}\n\nProblems: {', '.join(problems)}")
    print(f"Objectives: {', '.join(objectives)}")
    if not callable(solver.budget):
        print(f"Without a budget: {solver.budget}")
    for constraint in solver.constraints:
        print(f"Needs: {constraint}")
    if solver.parameters:
        print()
        rows = [
            (name, as_typed(each.default), each.allowed, _searched(solver, each), _meaning(each))
            for name, each in solver.parameters.items()
        ]
        print_table(["parameter", "default", "valid", "tuned over", "meaning"], rows)


def _scope(solver: "Solver") -> tuple[list[str], list[str]]:
    """The built-in problems and objectives that it fits."""
    from solvers.catalog import samples

    fitting = list(filter(solver.fits, samples()))
    problems = dict.fromkeys(solver.problems or (each.problem for each in fitting))
    return list(problems), list(dict.fromkeys(each.objective for each in fitting))


def _in_brief(solver: "Solver") -> tuple[str, str]:
    from solvers.catalog import samples
    from solvers.engine.features import Feature
    from solvers.objectives.registry import OBJECTIVES
    from solvers.problems.registry import PROBLEMS

    sequenced = dict.fromkeys(
        each.problem for each in samples() if Feature.SEQUENCES in each.features
    )
    groups = {PROBLEMS: "all", tuple(sequenced): "all flow shops", tuple(OBJECTIVES): "all"}
    problems, objectives = (groups.get(tuple(each), ", ".join(each)) for each in _scope(solver))
    return problems, objectives


def _searched(solver: "Solver", parameter: "Parameter") -> str:
    for key, options in solver.space.items():
        if parameter.name in key.split(","):
            return f"{key} in {options}"
    search = parameter.declared.search
    if search is None:
        return "-"
    if parameter.choices is not None:
        return ", ".join(map(as_typed, search))
    return f"{search[0]} to {search[1]}{', log' if parameter.declared.log else ''}"


def _meaning(parameter: "Parameter") -> str:
    conditions = [
        f" (if {name} is {' or '.join(map(as_typed, values))})"
        for name, values in (parameter.declared.when or {}).items()
    ]
    return parameter.declared.help + "".join(conditions)


def instances(
    name: Annotated[str | None, typer.Argument(metavar="[SET]", help="A set's name.")] = None,
    problem: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show the bounds for this problem.")
    ] = None,
    objective: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show the bounds for this objective.")
    ] = None,
) -> None:
    """List the benchmark sets, or one set's instances and bounds."""
    from solvers.sets.listing import describe_bounds, describe_set, describe_sets

    if name:
        rows = describe_set(name, problem, objective)
        print_table(["instance", "jobs", "machines", "lower bound", "best known"], rows)
        print(describe_bounds(name, problem, objective), file=sys.stderr)
    else:
        headings = ["set", "problem", "instances", "best known for", "source"]
        print_table(headings, describe_sets(problem, objective))
