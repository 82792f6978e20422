"""Declared revisions, which say whether a stored result is still what the code would give.

A run's key holds the `REVISION` of its built-in solver, from the solver's file, and that of its
problem, from the decoder's file. So an edit that changes no result redoes no run. One that changes
a result needs a new revision, such as "cpsat-2", and tests/solvers/golden.py fails until it has it.
The revisions that look like hashes are the ones under which release 0.1.0 stored its runs.
"""

from collections.abc import Iterable
from importlib import import_module

#: Where every problem starts. It adds nothing to a key.
FIRST_REVISION = "5f6a0bca4d341ad9"
#: Of what a user's search sees through its Run: random numbers, scores and counts.
ENGINE_REVISION = FIRST_REVISION


def problem_revision(problem: str) -> str:
    """Of its decoder and its lower bound, at which searches stop."""
    return str(import_module(f"solvers.problems.{problem}.decoder").REVISION)


def later_revisions(problems: Iterable[str]) -> dict[str, str]:
    """The revisions of those of these problems that are past their first."""
    revisions = {problem: problem_revision(problem) for problem in sorted(problems)}
    return {problem: each for problem, each in revisions.items() if each != FIRST_REVISION}
