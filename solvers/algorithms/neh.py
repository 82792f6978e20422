"""The NEH heuristic: take the jobs in a start order, and insert each where it does least harm.

Source: Nawaz, Enscore and Ham (1983), Omega 11(1). This is the textbook form: a stable sort by
decreasing total processing time, and the earliest best position. For tardiness the sort is by due
date, and for flow time by increasing time for each unit of weight. It uses no random numbers. If
the budget ends first, the remaining jobs go last.
"""

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.steps.insertion import build_by_insertion
from solvers.steps.priorities import start_order

REVISION = "a91f2c28379257e4"


@solver(needs=Feature.SEQUENCES, budget=Budget())
@kernel
def search(shop: Shop, run: Run) -> None:
    build_by_insertion(run, start_order(shop, run))
