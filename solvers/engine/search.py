"""A search: a solver that is a function of the shop, its Run and its parameters.

@solver(needs=Feature.SEQUENCES, budget=Budget(iterations=2500))
@kernel
def search(shop: Shop, run: Run, params: AntParams) -> None: ...
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, get_type_hints

from solvers.engine.budget import Budget
from solvers.engine.features import NOTHING, Feature
from solvers.engine.parameters import Parameter, Value, read_parameters
from solvers.engine.records import record_class
from solvers.engine.shop import Shop
from solvers.engine.solver import (
    DEFAULT_BUDGET,
    Answer,
    PlansAhead,
    Request,
    Solver,
    Supervision,
    never,
)


@dataclass(frozen=True, eq=False)
class Search(Solver):
    in_process = True

    search: Callable[..., object]
    #: True where the search works in other threads, whose CPU time must count too.
    threaded: bool = field(default=False, kw_only=True)
    #: Held during each run: it lets the user's code find its own files, and tidies up after it.
    surroundings: Callable[[], AbstractContextManager[object]] = field(
        default=nullcontext, kw_only=True
    )

    def attempt(self, request: Request) -> Answer:
        from solvers.engine.searching import run_search  # which loads Numba

        return run_search(self, request)

    def supervision(self, request: Request) -> Supervision:
        instance = request.instance
        limit = request.budget or self.own_budget(instance.shop, request.params)
        trusted = self.built_in and not instance.criterion.origin
        return Supervision(limit.seconds_for(instance.operations), math.inf if trusted else 1)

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
        return self._declaration is Any

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {} if self._declaration in (None, Any) else read_parameters(self._declaration)

    def arguments(self, params: Mapping[str, Value]) -> tuple[Any, ...]:
        if self._declaration is None:
            return ()
        if self.takes_any_parameter:
            return (record_class(tuple(params))(*params.values()),)
        declared = self.parameters.items()
        return (self._declaration(*(each.for_search(params[name]) for name, each in declared)),)


def solver(
    *,
    needs: Feature = NOTHING,
    problems: Sequence[str] | None = None,
    budget: Budget | Callable[[Shop, Any], Budget] = DEFAULT_BUDGET,
    constraints: Sequence[str] = (),
    space: Mapping[str, Any] | None = None,
    levels: Mapping[str, Any] | None = None,
    replays: bool = True,
    plans_ahead: PlansAhead = never,
    threaded: bool = False,
    prepare: Callable[[], None] | None = None,
) -> Callable[[Callable[..., object]], Search]:
    """Declare what a search needs, when it stops by itself, and how to tune it."""
    return partial(
        Search,
        needs=needs,
        problems=None if problems is None else tuple(problems),
        budget=budget,
        constraints=tuple(constraints),
        space=space or {},
        levels=levels or {},
        replays=replays,
        plans_ahead=plans_ahead,
        threaded=threaded,
        prepare=prepare,
    )
