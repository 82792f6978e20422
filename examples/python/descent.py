"""A solver in plain Python: move a few jobs at random, and keep the result unless it is worse."""

import random
from typing import Annotated, NamedTuple

import shoplab

FLOW_SHOPS = ["flowshop", "setup_flowshop", "transport_flowshop", "hybrid_flowshop"]


class Params(NamedTuple):
    moves: Annotated[int, shoplab.Param("Jobs moved in an iteration", low=1, search=(1, 6))] = 3


@shoplab.solver(problems=FLOW_SHOPS)
def search(shop: shoplab.Shop, run: shoplab.Run, params: Params) -> None:
    current = random.sample(range(shop.jobs), shop.jobs)  # `random` is seeded for each run
    makespan = run.evaluate(current)  # the run keeps the best sequence that it has scored
    while run.next_iteration():
        candidate = current.copy()
        for _ in range(params.moves):
            job = candidate.pop(random.randrange(shop.jobs))
            candidate.insert(random.randrange(shop.jobs), job)
        score = run.evaluate(candidate)
        if score <= makespan:
            current, makespan = candidate, score
