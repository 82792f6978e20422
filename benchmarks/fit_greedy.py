"""Chooses the settings of iterated greedy in `auto`, and gives the shipped ones again.

python -m benchmarks.fit_greedy             # all five problems, in about 5 minutes on one core
python -m benchmarks.fit_greedy blocking

Every combination of the levels runs on the same generated instances, for a number of evaluations.
Each setting then gets the level with the lowest mean, which is steadier than the best combination.
The exit status is 1 if a choice differs from the shipped one.
"""

import argparse
import sys
from itertools import product
from typing import NamedTuple

import numpy as np

from solvers.api import generate, one_instance
from solvers.engine.budget import Budget
from solvers.engine.search import Search
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from solvers.strong.portfolios.flow_methods import METHODS, Greedy
from solvers.strong.portfolios.flow_shops import solve_flow_shop


class Scenario(NamedTuple):
    problem: str
    objective: str
    settings: dict[str, object]  # of the generator
    evaluations: int  # about a third of a second's
    levels: Greedy = Greedy((2, 4, 8), (0.35, 0.7, 1.4), (False, True))


SIZES = {"jobs": [40, 50, 60, 100], "machines": [5, 10, 20]}
SCENARIOS = {
    "blocking": Scenario("blocking_flowshop", "makespan", SIZES, 150_000_000),
    "no_wait": Scenario(
        "no_wait_flowshop",
        "makespan",
        SIZES | {"jobs": [100, 150, 200, 300]},
        4_000_000,
        Greedy((2, 4, 8), (0.35, 0.7, 1.4), (False,)),
    ),
    "distributed": Scenario(
        "distributed_flowshop",
        "makespan",
        SIZES | {"jobs": [50, 100], "factories": [3, 6]},
        100_000_000,
    ),
    "flow_time": Scenario("flowshop", "flow_time", SIZES, 6_000_000),
    "tardiness": Scenario("flowshop", "tardiness", SIZES | {"tardiness_factor": 0.5}, 6_000_000),
}


def _value(name: str, greedy: Greedy, instance: Instance) -> float:
    """Without the beam, whose result would hide the differences."""
    method = METHODS[name]._replace(greedy=greedy, beam=None)
    search = Search(lambda shop, run: solve_flow_shop(shop, run, method), built_in=True)
    budget = Budget(evaluations=SCENARIOS[name].evaluations)
    return run_solver(instance, search, {}, budget, 1).value


def chosen(name: str) -> Greedy:
    problem, objective, settings, _, levels = SCENARIOS[name]
    instances = [one_instance(each, objective=objective) for each in generate(problem, **settings)]
    grid = map(Greedy._make, product(*levels))
    values = np.array([[_value(name, greedy, each) for each in instances] for greedy in grid])
    excess = (100 * (values / values.min(axis=0) - 1)).mean(axis=1).reshape([*map(len, levels)])
    best = []
    for axis, (setting, tried) in enumerate(levels._asdict().items()):
        means = np.moveaxis(excess, axis, 0).reshape(len(tried), -1).mean(axis=1)
        print(f"{name}, {setting}:", dict(zip(tried, means.round(3).tolist(), strict=True)))
        best.append(tried[means.argmin()])
    return Greedy(*best)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=list(SCENARIOS), help=", ".join(SCENARIOS))
    differ = False
    for name in parser.parse_args().problems:
        greedy = chosen(name)
        differ |= not (same := greedy == METHODS[name].greedy)
        print(f"{name}: {greedy}, {'as' if same else 'NOT as'} shipped", flush=True)
    sys.exit(differ)


if __name__ == "__main__":
    main()
