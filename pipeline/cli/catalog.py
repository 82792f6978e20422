"""Commands that list what there is."""

from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.output import print_table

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
            rows.append((each, _problems(solver), solver.description.partition("\n")[0]))
        except InputError as error:  # another package's broken solver must not hide the rest
            rows.append((each, "-", str(error).partition("\n")[0]))
    return print_table(["solver", "problems", "idea"], rows)


def _describe(solver: "Solver") -> None:
    print(f"{solver.name}: {solver.description}\n\nProblems: {', '.join(solver.problems)}")
    if not callable(solver.budget):
        print(f"Without a budget: {solver.budget}")
    for constraint in solver.constraints:
        print(f"Needs: {constraint}")
    if solver.parameters:
        print()
        rows = [
            (name, _text(each.default), each.allowed, _searched(solver, each), _meaning(each))
            for name, each in solver.parameters.items()
        ]
        print_table(["parameter", "default", "valid", "tuned over", "meaning"], rows)


def _problems(solver: "Solver") -> str:
    from solvers.engine.shop import FLOW_SHOPS, PROBLEMS

    groups: dict[tuple[str, ...], str] = {PROBLEMS: "all five", FLOW_SHOPS: "all flow shops"}
    return groups.get(solver.problems, ", ".join(solver.problems))


def _searched(solver: "Solver", parameter: "Parameter") -> str:
    for key, options in solver.space.items():
        if parameter.name in key.split(","):
            return f"{key} in {options}"
    search = parameter.declared.search
    if search is None:
        return "-"
    if parameter.choices is not None:
        return ", ".join(map(_text, search))
    return f"{search[0]} to {search[1]}{', log' if parameter.declared.log else ''}"


def _meaning(parameter: "Parameter") -> str:
    conditions = [
        f" (if {name} is {' or '.join(map(_text, values))})"
        for name, values in (parameter.declared.when or {}).items()
    ]
    return parameter.declared.help + "".join(conditions)


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def instances(
    name: Annotated[str | None, typer.Argument(metavar="[SET]", help="A set's name.")] = None,
) -> None:
    """List the benchmark sets, or one set's instances and bounds."""
    from solvers.sets.members import describe_set, describe_sets

    if name:
        print_table(
            ["instance", "jobs", "machines", "lower bound", "best known"], describe_set(name)
        )
    else:
        print_table(["set", "problem", "instances", "source"], describe_sets())
