"""The best of the built-in methods for the instance, on one core.

Flow shops with one job order get rounds of `beam`, as wide as the budget allows, and `ig` on their
results. Hybrid flow shops and job shops have searches of their own. Without a budget it takes 20 ms
for each operation, and at most 5 seconds.
"""

from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.strong.portfolios.one_order import beam_and_greedy
from solvers.strong.portfolios.stages import solve_hybrid
from solvers.strong.tabu.memetic import solve_job_shop

REVISION = "8187a17dca379978"


@solver(budget=Budget(seconds=5, ms_per_operation=20))
def search(shop: Shop, run: Run) -> None:
    if Feature.ROUTES in run.instance.features:
        solve_job_shop(shop, run)
    elif Feature.PARALLEL_STAGES in run.instance.features:
        solve_hybrid(shop, run)
    else:
        beam_and_greedy(shop, run)
