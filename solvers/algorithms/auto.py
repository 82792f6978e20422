"""The best of the built-in methods for the problem and the objective, on one core.

For the makespan, flow shops with one job order and buffers get rounds of `beam`, as wide as the
budget allows, and `ig` on their results. Hybrid flow shops and job shops have searches of their
own. All else gets a general iterated greedy, or in a job shop annealing. Without a budget it takes
20 ms for each operation, and at most 5 seconds.
"""

from collections.abc import Callable

from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.strong.annealing.search import anneal_operations
from solvers.strong.greedy.general import general_greedy
from solvers.strong.portfolios.flow_shops import Greedy, method_for, solve_flow_shop
from solvers.strong.portfolios.stages import solve_hybrid
from solvers.strong.tabu.memetic import solve_job_shop

REVISION = "auto-2"

#: For all but the flow shops that have a scan. The first method whose needs the instance meets is taken.
METHODS: dict[Feature, Callable[[Shop, Run], None]] = {
    Feature.MAKESPAN | Feature.PARALLEL_STAGES: solve_hybrid,
    Feature.MAKESPAN | Feature.ROUTES: solve_job_shop,
    Feature.ROUTES: anneal_operations,
    Feature.SEQUENCES: lambda shop, run: general_greedy(shop, run, *Greedy()[:2]),
}


@solver(budget=Budget(seconds=5, ms_per_operation=20))
def search(shop: Shop, run: Run) -> None:
    features = run.instance.features
    if method := method_for(shop, features):
        solve_flow_shop(shop, run, method)
    else:
        next(other for needs, other in METHODS.items() if needs in features)(shop, run)
