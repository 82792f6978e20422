"""The public functions that need no study: instances, solving and checking."""

import os
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from operator import index
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from solvers import verify as checking
from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.search import Search
from solvers.engine.solver import Observer, Replay, Solver
from solvers.errors import InputError, InvalidSchedule
from solvers.notebook import in_notebook, shown_as
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.result import Result

if TYPE_CHECKING:
    from solvers.engine.run import Run

# A function's arguments are left open: mypy takes one under a bare @njit to have only one.
#: A name, "file.py:function", or `function(shop, run[, params])`, which may be declared.
SolverLike: TypeAlias = str | Solver | Callable[..., object]
#: A name, "file.py:function", `function(data, sequence)` or `function(data, completions)`.
CostLike: TypeAlias = str | Callable[..., object]


def load_instances(
    reference: str | os.PathLike[str],
    *,
    format: str | None = None,
    layout: str | None = None,
    problem: CostLike | None = None,
    objective: CostLike | None = None,
) -> list[Instance]:
    """Read instances. How a file was understood, and what in it was ignored, is printed.

    Args:
        reference: A benchmark's name such as "ta001", a range such as "ta001..ta010", a set, a
            file, "file.txt#3" for one instance in it, a folder or a pattern.
        format: The file's format, where its content does not tell.
        layout: "jobs" or "machines": what each row of a plain table stands for.
        problem: Read them as this problem: a built-in name, "file.py:function", or a function
            declared with `shoplab.problem`.
        objective: What to minimise: a built-in name, "file.py:function", or
            `function(data, completions)`. By default the problem's own, usually the makespan.

    Returns:
        At least one instance.

    Raises:
        InputError: If nothing is found, a file cannot be understood, or an instance lacks what
            the problem or the objective needs.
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


def generate(problem: CostLike, **settings: Any) -> list[Instance]:
    """Make random instances, by default as the problem's paper does.

    Args:
        problem: A built-in name, or a problem of your own that declares a `generator`, as
            "file.py:function" or the function itself.
        **settings: The generator's, such as `jobs=20, machines=5, count=10, seed=1`. A list gives
            instances for each of its values. `shoplab generate PROBLEM --list` describes them.

    Returns:
        The instances, which the same settings give again.

    Raises:
        InputError: If the problem or a setting is unknown, or a value cannot be used.
    """
    from solvers.sets import resolve

    return resolve.instances_from_entry({**settings, "generate": problem}, base=Path(), note=say)


def list_sets() -> list[str]:
    """List the benchmark sets.

    Returns:
        Their names, for `load_instances` or a study's `instances`.
    """
    from solvers.sets.members import SETS

    return list(SETS)


def list_solvers() -> list[str]:
    """List the built-in solvers, and those that installed packages register.

    Returns:
        Their names, for `solve`, `tune` or a study's `variants`.
    """
    from solvers.external.finding import all_solver_names

    return all_solver_names()


def solve(
    instance: Instance | str | os.PathLike[str],
    solver: SolverLike = "auto",
    *,
    params: Mapping[str, Any] | None = None,
    budget: Budget | None = None,
    seed: int = 1,
    problem: CostLike | None = None,
    objective: CostLike | None = None,
) -> Result:
    """Run one solver on one instance in this process, and check its schedule. Nothing is stored.

    Args:
        instance: An `Instance`, or a name or file that stands for exactly one.
        solver: A name from `list_solvers`, "file.py:function", or the search itself:
            `function(shop, run)` or `function(shop, run, params)`, in Python or Numba.
        params: The parameters that differ from the solver's defaults.
        budget: When to stop. Without one, the solver stops by its own rule.
        seed: Fixes the random numbers. From 0 to 2^63 - 1.
        problem: Read the instance as this problem, as for `load_instances`.
        objective: What to minimise, as for `load_instances`.

    Returns:
        The best schedule found, with its value and the work that it took.

    Raises:
        InputError: If an argument cannot be used, the solver does not fit the problem, or your
            own problem or objective fails. What your own search raises is passed on.
        InvalidSchedule: If the solver's schedule breaks a rule or lacks the value that it claims.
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
    problem: CostLike | None = None,
    objective: CostLike | None = None,
) -> float:
    """Check anyone's schedule.

    Args:
        instance: An `Instance`, or a name or file that stands for exactly one.
        schedule: Its JSON form: `operations`, or a `sequence` of jobs counted from 0. It may also
            claim a `value` and a `makespan`.
        problem: Read the instance as this problem, as for `load_instances`.
        objective: What to compute, as for `load_instances`.

    Returns:
        The objective's value, by default the makespan.

    Raises:
        InvalidSchedule: If it breaks a rule, or claims a value or makespan that it does not have.
        InputError: If the instance, the problem or the objective cannot be used.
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


def formulation_of(problem: CostLike | None, objective: CostLike | None) -> Formulation:
    from solvers.external.formulating import find_formulation

    return find_formulation(problem, objective, Path())


def say(text: str) -> None:
    """On standard error, except in a notebook, which would paint that red."""
    print(text, file=sys.stdout if in_notebook() else sys.stderr)


def load_solver(solver: SolverLike) -> Solver:
    from solvers.external.finding import find_solver
    from solvers.external.names import name_of
    from solvers.external.own_search import as_search

    if isinstance(solver, str):
        return find_solver(solver, base=Path()).load()
    if not isinstance(solver, Solver) and not callable(solver):
        raise InputError(f"solver must be a name or a search function, not {solver!r}.")
    if isinstance(solver, Solver) and not isinstance(solver, Search):
        return solver
    return replace(as_search(solver), name=name_of(solver))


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
            if interrupted.is_set():  # earlier, while compiling: a notebook's process lives on
                run._stop()

        def compiling(self) -> None:
            if not self.said:
                say(f"Compiling {solver.name}. This happens once, and counts against no budget.")
            self.said = True

    runs: list[Run] = []
    result: Future[Result] = Future()
    interrupted = threading.Event()

    def work() -> None:
        try:
            with watching(announcer := Announcer()):
                arguments = instance, solver, params, budget, seed
                result.set_result(run_solver(*arguments, replay=replay, observer=announcer))
        except BaseException as error:
            result.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        return result.result()
    except KeyboardInterrupt as interrupt:
        interrupted.set()
        for run in runs:
            run._stop()
        shown_as(interrupt, "Interrupted.")
        raise
