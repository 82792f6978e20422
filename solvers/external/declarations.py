"""The decorators with which users declare a solver, a problem or an objective."""

import keyword
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_args, overload

from solvers.engine import search
from solvers.engine.budget import Budget
from solvers.engine.shop import Shop
from solvers.engine.solver import DEFAULT_BUDGET
from solvers.errors import InputError
from solvers.external.names import name_of
from solvers.objectives.objective import Scale
from solvers.problems.arrays import shown
from solvers.problems.fields import ASKED, DESCRIPTIVE
from solvers.problems.labels import label
from solvers.problems.registry import built_in_problem

Function: TypeAlias = Callable[..., Any]
Declared = TypeVar("Declared", bound=Function)

#: Stores hold this name, in the scripts of captured functions.
ATTRIBUTE = "_shoplab_declaration"
_MOST_DECIMALS = 12


class Declaration(NamedTuple):
    """What a user says about a cost function. An objective has no fields."""

    fields: Mapping[str, tuple[str, ...]] | None = None
    objective: str | None = None
    decimals: int = 0
    scale: Scale = "auto"
    lower_bound: Function | None = None
    reader: Function | None = None
    generator: Function | None = None
    schedule: Function | None = None
    checker: Function | None = None


def declaration_of(function: Function) -> Declaration:
    """A function that nobody has declared is an objective."""
    declared: Declaration = getattr(function, ATTRIBUTE, Declaration())
    return declared


def solver(
    *,
    problems: Sequence[str | Function] | None = None,
    budget: Budget | Callable[[Shop, Any], Budget] = DEFAULT_BUDGET,
    constraints: Sequence[str] = (),
    space: Mapping[str, Any] | None = None,
    levels: Mapping[str, Any] | None = None,
    replays: bool = True,
    threaded: bool = False,
    prepare: Callable[[], None] | None = None,
) -> Callable[[Callable[..., object]], search.Search]:
    """Declare which problems a search fits, when it stops by itself, and how to tune it.

    Put `@shoplab.solver(...)` above `function(shop, run)` or `function(shop, run, params)`, and
    above any `@njit`. A search needs no declaration.

    Args:
        problems: Those that it solves, each as a name, "file.py:function" or the function itself.
            By default all.
        budget: Its own stopping rule, or `function(shop, params)` that gives one. By default
            5 ms per operation.
        constraints: What valid parameters must meet, such as "elite < population".
        space: Entries of the default tuning space, as in a study file.
        levels: The default factors and levels of a Taguchi design, as in a study file's space.
        replays: False if a time-limited run cannot be repeated from its recorded work.
        threaded: Changes nothing for your own search: the CPU time of all its threads counts.
        prepare: `function()`, called before the clock starts, for slow imports.

    Returns:
        A decorator. What that gives is a solver for `solve`, `tune` or a study's variant.

    Raises:
        InputError: If a problem's name is unknown.
    """
    for name in problems or ():
        if not callable(name) and ".py:" not in str(name):
            built_in_problem(name)
    names = [name_of(each) if callable(each) else each for each in problems or ()]
    return search.solver(
        problems=None if problems is None else names,
        budget=budget,
        constraints=constraints,
        space=space,
        levels=levels,
        replays=replays,
        threaded=threaded,
        prepare=prepare,
    )


def problem(
    *,
    fields: Mapping[str, Sequence[str]],
    objective: str = "cost",
    decimals: int = 0,
    scale: Scale = "auto",
    lower_bound: Function | None = None,
    reader: Function | None = None,
    generator: Function | None = None,
    schedule: Function | None = None,
    checker: Function | None = None,
) -> Callable[[Declared], Declared]:
    """Declare `function(data, sequence)`, the cost of some or all jobs in this order, a problem.

    Args:
        fields: The axes of each array in `data`, such as `{"times": ("job", "machine")}`.
        objective: What the cost is called in results.
        decimals: How many decimals of the cost count. With 0 it must be a whole number.
        scale: "rpd" or "rdi", the scale on which variants are compared, or "auto".
        lower_bound: `function(data)`, a cost that no sequence is below.
        reader: `function(path)`, the fields of the instance in a file, or a list of them.
        generator: `function(rng, **settings)`, the fields of a random instance.
        schedule: `function(data, sequence)`, (job, machine, start, end) for each operation.
        checker: `function(data, schedule)`, the cost of a schedule's JSON form, computed in
            another way. It raises an exception if the schedule breaks a rule.

    Returns:
        A decorator, which gives back the function itself.

    Raises:
        InputError: If an argument cannot be used.
    """
    declared = Declaration(
        fields=_axes(fields),
        objective=label(objective, "objective"),
        decimals=decimals,
        scale=scale,
        lower_bound=lower_bound,
        reader=reader,
        generator=generator,
        schedule=schedule,
        checker=checker,
    )
    return lambda function: _declare(function, declared)


@overload
def objective(
    function: Declared,
    /,
    *,
    decimals: int = 0,
    scale: Scale = "auto",
    lower_bound: Function | None = None,
) -> Declared: ...


@overload
def objective(
    *, decimals: int = 0, scale: Scale = "auto", lower_bound: Function | None = None
) -> Callable[[Declared], Declared]: ...


def objective(
    function: Function | None = None,
    /,
    *,
    decimals: int = 0,
    scale: Scale = "auto",
    lower_bound: Function | None = None,
) -> Any:
    """Declare `function(data, completions)` an objective for any built-in problem.

    Use it as `@shoplab.objective`, or with arguments as `@shoplab.objective(decimals=2)`.

    Args:
        function: Gives the value to minimise, from the instance's arrays and each job's end.
        decimals: How many decimals of the value count. With 0 it must be a whole number.
        scale: "rpd" or "rdi", the scale on which variants are compared, or "auto".
        lower_bound: `function(data)`, a value that no schedule is below.

    Returns:
        The function itself, or without one a decorator that gives it back.

    Raises:
        InputError: If an argument cannot be used, or the function is already declared.
    """
    declared = Declaration(decimals=decimals, scale=scale, lower_bound=lower_bound)
    if function is None:
        return lambda function: _declare(function, declared)
    return _declare(function, declared)


def _declare(function: Declared, declared: Declaration) -> Declared:
    """The function itself is returned, so that the user's other code can still call it."""
    if not callable(function):
        raise InputError(f"only a function can be declared, not {shown(function)}.")
    if hasattr(function, ATTRIBUTE):
        raise InputError(f"{function.__name__} is declared twice. Write a function for each.")
    if type(declared.decimals) is not int or not 0 <= declared.decimals <= _MOST_DECIMALS:
        raise InputError(
            f"decimals must be from 0 to {_MOST_DECIMALS}, not {shown(declared.decimals)}."
        )
    if declared.scale not in get_args(Scale):
        raise InputError(f"scale must be 'rpd', 'rdi' or 'auto', not {shown(declared.scale)}.")
    for name in "lower_bound", "reader", "generator", "schedule", "checker":
        if (given := getattr(declared, name)) is not None and not callable(given):
            raise InputError(f"{name} must be a function, not {shown(given)}.")
    setattr(function, ATTRIBUTE, declared)
    return function


def _axes(fields: object) -> dict[str, tuple[str, ...]]:
    example = 'as in {"times": ("job", "machine"), "due": ("job",), "price": ()}'
    if not isinstance(fields, Mapping):
        raise InputError(f"fields must give the axes of each array, {example}.")
    found = {}
    for name, given in fields.items():
        axes = (given,) if isinstance(given, str) else given  # ("job") lacks its comma
        if not isinstance(axes, tuple | list) or not all(isinstance(each, str) for each in axes):
            raise InputError(f"the field {shown(name)} needs the names of its axes, {example}.")
        plain = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
        if not plain or name.startswith("_") or name in (*ASKED, *DESCRIPTIVE):
            raise InputError(f"a field cannot be called {shown(name)}. Give it another name.")
        found[name] = tuple(axes)
    if not any("job" in axes for axes in found.values()):
        raise InputError(f'some field needs the axis "job", {example}.')
    return found
