"""The best of the built-in methods for the instance, on one core."""

from solvers.algorithms import ig
from solvers.engine.budget import Budget
from solvers.engine.run import Run
from solvers.engine.solver import solver
from solvers.problems.shop import FLOW_SHOPS, Shop


@solver(problems=FLOW_SHOPS, budget=Budget(seconds=5, ms_per_operation=5))
def search(shop: Shop, run: Run) -> None:
    ig.search.search(shop, run, ig.GreedyParams())
