"""The built-in problems, by name."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown
from solvers.problems.protocol import Problem
from solvers.revisions import FIRST_REVISION

#: Each is a folder here. Add a new one at the end, since `shop.kind` is its place in this list.
PROBLEMS = (
    "flowshop",
    "setup_flowshop",
    "transport_flowshop",
    "hybrid_flowshop",
    "flexible_jobshop",
    "no_wait_flowshop",
    "blocking_flowshop",
    "distributed_flowshop",
)


def built_in_problem(name: object) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(f"there is no problem {shown(name)}. {suggest(name, PROBLEMS)}")
    return problem_of_kind(PROBLEMS.index(name))


def plain_flow_shop() -> Problem:
    """The problem that has processing times and nothing else."""
    return built_in_problem("flowshop")


@cache
def problem_of_kind(kind: int) -> Problem:
    problem: Problem = import_module(f"solvers.problems.{PROBLEMS[kind]}.problem").PROBLEM
    return problem


def later_revisions(problems: Iterable[str]) -> dict[str, str]:
    """The revisions of those of these problems that are built in and past their first."""
    revisions = {name: built_in_problem(name).revision for name in problems if name in PROBLEMS}
    return {name: each for name, each in sorted(revisions.items()) if each != FIRST_REVISION}
