"""OR-Tools' CP-SAT on an exact model of each problem. Needs `pip install "shoplab[cpsat]"`.

It minimises any built-in objective of any built-in problem, but not a user's.

It starts from NEH in a flow shop and from a dispatching rule in a job shop, returns that schedule
if it finds nothing better, and reports the lower bound that it proves. A time limit is the CPU time
of all threads, and includes the start and building the model. Other budgets limit CP-SAT's
deterministic time, of which a unit counts as 1,000 iterations and 1,000,000 evaluations; those runs
repeat exactly. NEH takes n(n + 1) / 2 evaluations for n jobs, and CP-SAT gets what is left.
"""

import math
from importlib import import_module
from typing import Annotated, Literal, NamedTuple

from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.engine.solver import under_counts
from solvers.errors import InputError

REVISION = "cpsat-2"


class CpSatParams(NamedTuple):
    method: Annotated[
        Literal["tree", "lns", "stock"],
        Param(
            "tree: complete search, with linear relaxations only where the model needs them; "
            "lns: only large neighbourhoods, which seldom proves anything; "
            "stock: CP-SAT's own defaults",
            search=("tree", "lns", "stock"),
        ),
    ] = "tree"
    workers: Annotated[int, Param("CP-SAT's threads", low=1, high=256)] = 1
    max_millions: Annotated[
        float, Param("A model with more constraints than this many million is refused", low=0.1)
    ] = 5.0


def _require_room(constraints: int, max_millions: float) -> None:
    millions = constraints / 1e6
    if millions > max_millions:
        raise InputError(
            f"cpsat's model of this instance has {millions:.1f} million constraints, which take "
            f"gigabytes. To try all the same, set max_millions={math.ceil(millions)}."
        )


def _load_or_tools() -> None:
    try:
        import_module("solvers.strong.exact.solving")
    except ImportError as error:
        raise InputError(
            f'cpsat needs OR-Tools ({error}). Install it with: pip install "shoplab[cpsat]"'
        ) from error


@solver(
    needs=Feature.MODEL | Feature.LINEAR,
    budget=Budget(seconds=60),
    replays=False,
    plans_ahead=under_counts,
    threaded=True,
    prepare=_load_or_tools,
)
def search(shop: Shop, run: Run, params: CpSatParams) -> None:
    from solvers.strong.exact.solving import solve_exactly

    _require_room(run.instance.definition.pairwise_constraints(shop), params.max_millions)
    solve_exactly(shop, run, params.workers, params.method)
