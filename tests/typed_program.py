"""A user's program, which .ci/installed has mypy check against the installed shoplab. Never run.

Under --strict an `ignore` that is not needed is an error, so each marks a mistake that is seen.
"""

from pathlib import Path
from typing import Annotated, Any, NamedTuple, assert_type

from numba import njit

import shoplab
from shoplab import Budget, Result, Run, Shop, Status


class Params(NamedTuple):
    tries: Annotated[int, shoplab.Param("Restarts", low=1, search=(1, 8))] = 3


def plain(shop: Shop, run: Run) -> None:
    assert_type(run.evaluate(run.permutation(shop.jobs)), int)
    order = list(range(1, shop.jobs))
    scores = run.scan(order, run.permutation(1)[0])
    run.offer([0, *order], scores.min())
    assert_type(run.best, int)
    run.evalute(order)  # type: ignore[attr-defined]
    run.below("3")  # type: ignore[arg-type]


@shoplab.solver(budget=Budget(iterations=50))
@njit
def declared(shop: Shop, run: Run, params: Params) -> None:
    assert_type(run.next_iteration(), bool)


@shoplab.problem(fields={"times": ("job", "machine")})
def line(data: Any, sequence: Any) -> int:
    return 0


@shoplab.objective
def latest(data: Any, completions: Any) -> int:
    return 0


@shoplab.objective(decimals=2)
def mean(data: Any, completions: Any) -> float:
    return 0.5


result = shoplab.solve("ta001", plain, budget=Budget(seconds=1), problem=line)
assert_type(result, Result)
assert_type(result.rpd, float | None)
assert_type((line(0, 0), latest(0, 0), mean(0, 0)), tuple[int, int, float])
assert_type(shoplab.solve(result.instance, njit(plain)), Result)
assert_type(shoplab.tune(declared, [Path("a.txt"), result.instance], problem=line), Status)
assert_type(shoplab.run({"variants": {"mine": {"solver": declared}}}).ok, int)
assert_type(shoplab.status(), list[Status])
assert_type(shoplab.__version__, str)

shoplab.sovle("ta001")  # type: ignore[attr-defined]
shoplab.solve("ta001", seed="1")  # type: ignore[arg-type]
shoplab.solve("ta001", 3)  # type: ignore[arg-type]
shoplab.load_runs("first", curve=True)  # type: ignore[call-arg]
shoplab.solver(budget=10)  # type: ignore[arg-type]
print(result.makespn)  # type: ignore[attr-defined]
