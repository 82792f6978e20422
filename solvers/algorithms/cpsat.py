"""OR-Tools' CP-SAT on an exact model of each problem. Needs `pip install "shoplab[cpsat]"`.

It starts from a schedule made without search (the jobs in the instance's order), returns that if it
finds nothing better, and reports the lower bound that it proves. A time limit is the CPU time of
all threads, and includes building the model. Other budgets limit CP-SAT's deterministic time, of
which a unit counts as 1,000 iterations and 1,000,000 evaluations; those runs repeat exactly.
"""

from importlib import import_module
from typing import Annotated, Literal, NamedTuple

from solvers.engine.budget import Budget
from solvers.engine.parameters import Param
from solvers.engine.run import Run
from solvers.engine.solver import solver
from solvers.errors import InputError
from solvers.problems.shop import Shop


class CpSatParams(NamedTuple):
    method: Annotated[
        Literal["tree", "lns", "stock"],
        Param(
            "tree: complete search without linear relaxations; lns: only large neighbourhoods, "
            "which seldom proves anything; stock: CP-SAT's own defaults",
            search=("tree", "lns", "stock"),
        ),
    ] = "tree"
    workers: Annotated[int, Param("CP-SAT's threads", low=1, high=256)] = 1


def _load_or_tools() -> None:
    try:
        import_module("solvers.exact.solving")
    except ImportError as error:
        raise InputError(
            f'cpsat needs OR-Tools ({error}). Install it with: pip install "shoplab[cpsat]"'
        ) from error


@solver(budget=Budget(seconds=60), replays=False, threaded=True, prepare=_load_or_tools)
def search(shop: Shop, run: Run, params: CpSatParams) -> None:
    from solvers.exact.solving import solve_exactly

    solve_exactly(shop, run, params.workers, params.method)
