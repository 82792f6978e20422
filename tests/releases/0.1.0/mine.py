from typing import Annotated, NamedTuple

import shoplab


class Params(NamedTuple):
    jobs: Annotated[int, shoplab.Param("Jobs moved", low=1, high=9, search=(1, 4), log=True)] = 1
    broken: bool = False


@shoplab.solver(problems=["flowshop"], budget=shoplab.Budget(iterations=3))
def search(shop: shoplab.Shop, run: shoplab.Run, params: Params):
    if params.broken and run.seed == 2:
        raise ValueError("broken on purpose")
    sequence = run.permutation(shop.jobs).tolist()
    run.evaluate(sequence)
    while run.next_iteration():
        for _ in range(params.jobs):
            job = sequence.pop(run.below(shop.jobs))
            sequence.insert(run.scan(sequence, job).argmin(), job)
