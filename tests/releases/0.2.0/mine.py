from typing import Annotated, NamedTuple

import shoplab


@shoplab.problem(fields={"times": ("job",), "rates": ("job",)}, objective="holding", decimals=1)
def one_machine(data, sequence):
    clock = cost = 0
    for job in sequence:
        clock += data.times[job]
        cost += data.rates[job] * clock
    return cost


@shoplab.objective
def spread(data, completions):
    return max(completions) - min(completions)


class Params(NamedTuple):
    samples: Annotated[int, shoplab.Param("Orders tried", low=1, high=99, search=(1, 9))] = 1
    broken: bool = False


def search(shop, run, params: Params):
    if params.broken and run.seed % 2:
        raise ValueError("broken on purpose")
    for _ in range(params.samples):
        run.evaluate(run.permutation(shop.jobs))
