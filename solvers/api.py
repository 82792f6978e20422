"""The public functions that need no study: instances, solving and checking."""

import os
import sys
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from operator import index
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from solvers.errors import InputError, InvalidSchedule
from solvers.problems.instance import Instance
from solvers.result import Result

if TYPE_CHECKING:
    from solvers.engine.run import Run


def load_instances(
    reference: str | os.PathLike[str], *, format: str | None = None, layout: str | None = None
) -> list[Instance]:
    """The instances that a name, range, set, file, folder or pattern stands for.

    How a file was understood, and what in it was ignored, is said on standard error.
    """
    from solvers.sets import resolve

    return resolve.load_instances(
        os.fspath(reference), base=Path(), format=format, layout=layout, note=say
    )


def generate(problem: str, **settings: Any) -> list[Instance]:
    """Random instances, by default as the problem's paper makes them."""
    from solvers.problems import generate as generators

    return generators.generate(problem, **settings)


def list_sets() -> list[str]:
    """The names of the benchmark sets."""
    from solvers.sets.members import describe_sets

    return [described[0] for described in describe_sets()]


def list_solvers() -> list[str]:
    """The names of the built-in solvers, and of those that installed packages register."""
    from solvers.external.finding import all_solver_names

    return all_solver_names()


def solve(
    instance: Instance | str | os.PathLike[str],
    solver: Any = "auto",
    *,
    params: Mapping[str, Any] | None = None,
    budget: Budget | None = None,
    seed: int = 1,
) -> Result:
    """Run one solver on one instance in this process, and check its schedule.

    `solver` is a name, "file.py:function", or the search function itself. Without a budget it
    stops by its own rule.
    """
    from solvers.catalog import require_fit

    chosen, one = load_solver(solver), one_instance(instance)
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}.")
    if not isinstance(budget, Budget | None):
        raise InputError(f"budget must be like shoplab.Budget(seconds=10), not {budget!r}.")
    require_fit(chosen, one)
    if budget is not None and not budget.to_dict():
        budget = None
    return run_interruptibly(one, chosen, chosen.resolve(params or {}), budget, index(seed))


def verify(instance: Instance | str | os.PathLike[str], schedule: Mapping[str, Any]) -> int:
    """The makespan of a schedule in its JSON form. Raises InvalidSchedule if it breaks a rule."""
    from solvers import verify as checking

    makespan = checking.verify(one_instance(instance), schedule)[0]
    if schedule.get("makespan") not in (None, makespan):
        raise InvalidSchedule(f"it claims the makespan {schedule['makespan']}, but has {makespan}")
    return makespan


def say(text: str) -> None:
    print(text, file=sys.stderr)


def load_solver(solver: Any) -> Solver:
    from solvers.external.finding import find_solver

    if isinstance(solver, str):
        return find_solver(solver, base=Path()).load()
    if not isinstance(solver, Solver) and not callable(solver):
        raise InputError(f"solver must be a name or a search function, not {solver!r}.")
    declared = solver if isinstance(solver, Solver) else Solver(solver)
    return replace(declared, name=declared.name or getattr(declared.search, "__name__", "search"))


def one_instance(given: Instance | str | os.PathLike[str], **reading: str | None) -> Instance:
    found = [given] if isinstance(given, Instance) else load_instances(given, **reading)
    if len(found) > 1:
        raise InputError(f"{given} holds {len(found)} instances. Pick one, as in file.txt#3.")
    return found[0]


def run_interruptibly(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    **replay: Any,
) -> Result:
    """Compiled code does not see Ctrl-C, so it runs in a thread while this one listens."""
    from solvers.engine.compiling import Watcher, watching
    from solvers.solve import run_solver

    class Announcer(Watcher):
        said = False

        def compiling(self) -> None:
            if not self.said:
                say(f"Compiling {solver.name}. This happens once, and counts against no budget.")
            self.said = True

    runs: list[Run] = []
    result: Future[Result] = Future()

    def work() -> None:
        try:
            with watching(Announcer()):
                arguments = instance, solver, params, budget, seed
                result.set_result(run_solver(*arguments, opened=runs.append, **replay))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return result.result()
    except KeyboardInterrupt:
        for run in runs:
            run._stop()
        raise
