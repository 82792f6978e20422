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

from solvers import verify as checking
from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.search import Search
from solvers.engine.solver import Observer, Replay, Solver
from solvers.errors import InputError, InvalidSchedule
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.result import Result

if TYPE_CHECKING:
    from solvers.engine.run import Run


def load_instances(
    reference: str | os.PathLike[str],
    *,
    format: str | None = None,
    layout: str | None = None,
    problem: Any = None,
    objective: Any = None,
) -> list[Instance]:
    """The instances that a name, range, set, file, folder or pattern stands for.

    `problem` and `objective` are each a built-in name, "file.py:function" or the function itself.
    How a file was understood, and what in it was ignored, is said on standard error.
    """
    from solvers.sets import resolve

    return resolve.load_instances(
        os.fspath(reference),
        base=Path(),
        format=format,
        layout=layout,
        note=say,
        formulation=formulation_of(problem, objective),
    )


def generate(problem: Any, **settings: Any) -> list[Instance]:
    """Random instances, by default as the problem's paper makes them."""
    from solvers.sets import resolve

    return resolve.instances_from_entry({**settings, "generate": problem}, base=Path(), note=say)


def list_sets() -> list[str]:
    """The names of the benchmark sets."""
    from solvers.sets.members import SETS

    return list(SETS)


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
    problem: Any = None,
    objective: Any = None,
) -> Result:
    """Run one solver on one instance in this process, and check its schedule.

    `solver` is a name, "file.py:function", or the search function itself. Without a budget it
    stops by its own rule. `problem` and `objective` are as for `load_instances`.
    """
    from solvers.catalog import require_fit

    chosen, one = load_solver(solver), one_instance(instance, problem=problem, objective=objective)
    seed = valid_seed(seed)
    if not isinstance(budget, Budget | None):
        raise InputError(f"budget must be like shoplab.Budget(seconds=10), not {budget!r}.")
    require_fit(chosen, one)
    if budget is not None and not budget.to_dict():
        budget = None
    return run_interruptibly(one, chosen, chosen.resolve(params or {}), budget, seed)


def verify(
    instance: Instance | str | os.PathLike[str],
    schedule: Mapping[str, Any],
    *,
    problem: Any = None,
    objective: Any = None,
) -> float:
    """The value of a schedule in its JSON form, by default its makespan.

    Raises InvalidSchedule if it breaks a rule, or claims a value or makespan that it does not have.
    """
    return verified(one_instance(instance, problem=problem, objective=objective), schedule).value


def valid_seed(seed: int) -> int:
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}.")
    return index(seed)


def verified(instance: Instance, schedule: Mapping[str, Any]) -> checking.Verified:
    found = checking.verify(instance, schedule)
    if schedule.get("objective") not in (None, instance.objective):
        schedule = {**schedule, "value": None}  # which is that of another objective
    if wrong := found.false_claim(schedule):
        raise InvalidSchedule("it claims the {} {}, but has {}".format(*wrong))
    return found


def formulation_of(problem: Any, objective: Any) -> Formulation:
    from solvers.external.formulating import find_formulation

    return find_formulation(problem, objective, Path())


def say(text: str) -> None:
    print(text, file=sys.stderr)


def load_solver(solver: Any) -> Solver:
    from solvers.external.finding import find_solver

    if isinstance(solver, str):
        return find_solver(solver, base=Path()).load()
    if not isinstance(solver, Solver) and not callable(solver):
        raise InputError(f"solver must be a name or a search function, not {solver!r}.")
    declared = solver if isinstance(solver, Solver) else Search(solver)
    function = getattr(declared, "search", None)
    return replace(declared, name=declared.name or getattr(function, "__name__", "search"))


def one_instance(
    given: Instance | str | os.PathLike[str],
    *,
    problem: Any = None,
    objective: Any = None,
    **reading: str | None,
) -> Instance:
    if isinstance(given, Instance):
        from solvers.sets.resolve import formulated

        return formulated(given, formulation_of(problem, objective))
    found = load_instances(given, problem=problem, objective=objective, **reading)
    if len(found) > 1:
        raise InputError(f"{given} holds {len(found)} instances. Pick one, as in file.txt#3.")
    return found[0]


def run_interruptibly(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    replay: Replay | None = None,
) -> Result:
    """Compiled code does not see Ctrl-C, so it runs in a thread while this one listens."""
    from solvers.engine.compiling import Watcher, watching
    from solvers.solve import run_solver

    class Announcer(Watcher, Observer):
        said = False

        def opened(self, run: "Run") -> None:
            runs.append(run)

        def compiling(self) -> None:
            if not self.said:
                say(f"Compiling {solver.name}. This happens once, and counts against no budget.")
            self.said = True

    runs: list[Run] = []
    result: Future[Result] = Future()

    def work() -> None:
        try:
            with watching(announcer := Announcer()):
                arguments = instance, solver, params, budget, seed
                result.set_result(run_solver(*arguments, replay=replay, observer=announcer))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return result.result()
    except KeyboardInterrupt:
        for run in runs:
            run._stop()
        raise
