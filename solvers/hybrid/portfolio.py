"""The best that we have for a hybrid flow shop."""

from solvers.engine.run import Run
from solvers.hybrid.greedy import iterated_greedy
from solvers.problems.shop import Shop


def solve_hybrid(shop: Shop, run: Run) -> None:
    iterated_greedy(shop, run, 2, 0.5)
