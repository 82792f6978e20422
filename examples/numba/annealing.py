"""A solver in Numba: simulated annealing that swaps two jobs. It is compiled once, and cached."""

from typing import Annotated, NamedTuple

import numpy as np
from numba import njit

import shoplab


class Params(NamedTuple):
    temperature: Annotated[float, shoplab.Param(low=0.001, search=(0.1, 100), log=True)] = 5.0


@shoplab.solver(problems=["flowshop", "setup_flowshop"], budget=shoplab.Budget(iterations=100_000))
@njit
def search(shop: shoplab.Shop, run: shoplab.Run, params: Params) -> None:
    order = run.permutation(shop.jobs)
    makespan = run.evaluate(order)
    while run.next_iteration():
        first, second = run.below(shop.jobs), run.below(shop.jobs)
        order[first], order[second] = order[second], order[first]
        score = run.evaluate(order)
        if run.random() < np.exp((makespan - score) / params.temperature):
            makespan = score
        else:
            order[first], order[second] = order[second], order[first]
