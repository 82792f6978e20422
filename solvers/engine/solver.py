"""A solver: a search function, and what is declared about it.

@solver(problems=FLOW_SHOPS, budget=Budget(iterations=2500))
@kernel
def search(shop: Shop, run: Run, params: AntParams) -> None: ...
"""

import inspect
import json
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, get_type_hints

from solvers.engine.budget import Budget
from solvers.engine.constraints import holds
from solvers.engine.parameters import Parameter, Value, read_parameters
from solvers.engine.shop import PROBLEMS, Shop
from solvers.errors import InputError, suggest

#: For a solver that declares no stopping rule and is given no budget.
DEFAULT_BUDGET = Budget(ms_per_operation=5)
_UNDECLARED = "Undeclared_"


@dataclass(frozen=True, eq=False)
class Solver:
    search: Callable[..., object]
    problems: tuple[str, ...] = PROBLEMS
    #: Its own stopping rule, or a function of (shop, params) that gives it.
    budget: Budget | Callable[[Shop, Any], Budget] = DEFAULT_BUDGET
    #: What valid parameters must meet, such as "imperialists < population".
    constraints: tuple[str, ...] = ()
    #: Entries of the default tuning space that no single Param can hold, as in a study file.
    space: Mapping[str, Any] = field(default_factory=dict)
    #: The default factors and levels of a Taguchi design, as in a study file's space.
    levels: Mapping[str, Any] = field(default_factory=dict)
    #: False where a time-limited run cannot be repeated from its recorded work.
    replays: bool = True
    #: True where the search works in other threads, whose CPU time must count too.
    threaded: bool = False
    #: Called before a study and before each run's clock starts, to import what the search needs.
    prepare: Callable[[], None] | None = None
    # Filled in by whoever loads it:
    name: str = ""
    description: str = ""
    #: In the key of each run: a built-in solver's revision, or a hash of the user's files.
    fingerprint: str = ""
    #: Parameters that it gained after its revision was released. Their defaults do as it did then.
    later_parameters: tuple[str, ...] = ()
    built_in: bool = False
    #: The installed libraries that the user's code imports, with their versions.
    libraries: tuple[tuple[str, str], ...] = ()
    #: Held during each run: it lets the user's code find its own files, and tidies up after it.
    surroundings: Callable[[], AbstractContextManager[object]] = nullcontext

    @cached_property
    def _declaration(self) -> Any:
        """The class of the third argument: None if there is none, Any if it is not annotated."""
        function = getattr(self.search, "py_func", self.search)
        names = list(inspect.signature(function).parameters)
        if len(names) < 3:
            return None
        kind = get_type_hints(function).get(names[2])
        return kind if hasattr(kind, "_fields") else Any

    @property
    def takes_any_parameter(self) -> bool:
        """True for a search that declares no parameters and gets whichever a study gives."""
        return self._declaration is Any

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {} if self._declaration in (None, Any) else read_parameters(self._declaration)

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """All parameters, validated and in canonical form: those given, and the defaults."""
        if self.takes_any_parameter:
            params = dict(sorted(given.items()))
        else:
            params = {name: parameter.default for name, parameter in self.parameters.items()}
            for name, value in given.items():
                if name not in params:
                    hint = suggest(name, params)
                    raise InputError(f"{self.name} has no parameter {name!r}. {hint}")
                params[name] = self.parameters[name].validate(value)
        for constraint in self.constraints:
            if not holds(constraint, params):
                raise InputError(f"{self.name} needs {constraint}.")
        return params

    def keyed(self, params: Mapping[str, Value]) -> dict[str, Value]:
        """The parameters in a run's key. A later one is there only when it is used."""
        unused = [n for n in self.later_parameters if params[n] == self.parameters[n].default]
        return {name: value for name, value in params.items() if name not in unused}

    def arguments(self, params: Mapping[str, Value]) -> tuple[Any, ...]:
        """What follows `shop` and `run` in a call of the search, from resolved parameters."""
        if self._declaration is None:
            return ()
        if self.takes_any_parameter:
            return (_undeclared(tuple(params))(*params.values()),)
        declared = self.parameters.items()
        return (self._declaration(*(each.for_search(params[name]) for name, each in declared)),)

    def own_budget(self, shop: Shop, params: Mapping[str, Value]) -> Budget:
        if isinstance(self.budget, Budget):
            return self.budget
        return self.budget(shop, next(iter(self.arguments(params)), None))


@cache
def _undeclared(names: tuple[str, ...]) -> Any:
    """Numba's cache tells classes apart by name and finds them by it, so it spells the fields."""
    return namedtuple(_UNDECLARED + json.dumps(names).encode().hex(), names, rename=True)


def __getattr__(name: str) -> Any:
    if not name.startswith(_UNDECLARED):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _undeclared(tuple(json.loads(bytes.fromhex(name.removeprefix(_UNDECLARED)))))


def solver(
    *,
    problems: Sequence[str] = PROBLEMS,
    budget: Budget | Callable[[Shop, Any], Budget] = DEFAULT_BUDGET,
    constraints: Sequence[str] = (),
    space: Mapping[str, Any] | None = None,
    levels: Mapping[str, Any] | None = None,
    replays: bool = True,
    threaded: bool = False,
    prepare: Callable[[], None] | None = None,
) -> Callable[[Callable[..., object]], Solver]:
    """Declare which problems a search fits, when it stops by itself, and how to tune it."""
    for problem in problems:
        if problem not in PROBLEMS:
            raise InputError(f"there is no problem {problem!r}. {suggest(problem, PROBLEMS)}")

    def declare(search: Callable[..., object]) -> Solver:
        tuning = tuple(constraints), space or {}, levels or {}
        return Solver(search, tuple(problems), budget, *tuning, replays, threaded, prepare)

    return declare
