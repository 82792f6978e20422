"""The best of the built-in methods for the problem and the objective, on one core.

Most flow shops get rounds of a beam search, as wide as the budget allows, and `ig` on the result.
No-wait and distributed flow shops get `ig` alone, with moves of their own. Hybrid flow shops and
job shops have searches of their own. All else gets a general iterated greedy, or in a job shop
annealing. Without a budget it takes 20 ms for each operation, and at most 5 seconds.
"""

from collections.abc import Callable
from functools import partial

from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import Shop
from solvers.engine.solver import always
from solvers.strong.annealing.search import anneal_operations
from solvers.strong.greedy.general import general_greedy
from solvers.strong.portfolios.flow_methods import DEFAULTS, method_for
from solvers.strong.portfolios.flow_shops import solve_flow_shop
from solvers.strong.portfolios.stages import solve_hybrid
from solvers.strong.tabu.memetic import solve_job_shop

REVISION = "auto-2"

#: Where no method of `flow_methods` suits, the first one whose needs the instance meets is taken.
METHODS: dict[Feature, Callable[[Shop, Run], None]] = {
    Feature.MAKESPAN | Feature.PARALLEL_STAGES: solve_hybrid,
    Feature.MAKESPAN | Feature.ROUTES: solve_job_shop,
    Feature.ROUTES: anneal_operations,
    Feature.SEQUENCES: partial(
        general_greedy, removed=DEFAULTS.removed, temperature=DEFAULTS.temperature
    ),
}


@solver(budget=Budget(seconds=5, ms_per_operation=20), plans_ahead=always)
def search(shop: Shop, run: Run) -> None:
    features = run.instance.features
    if method := method_for(shop, features):
        solve_flow_shop(shop, run, method)
    else:
        next(other for needs, other in METHODS.items() if needs in features)(shop, run)
