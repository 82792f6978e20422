"""Refits a table of the beam's guide (solvers/strong/beam/guide.py) on generated flow shops.

python -m benchmarks.fit_guide --jobs 50 --machines 20     # from FEW_JOBS
python -m benchmarks.fit_guide --jobs 200 --machines 20    # from MANY_JOBS

An evolution strategy tries mirrored changes of the table. Each generation has new instances, so
none is learnt by heart. The old and the new table then meet on instances that neither has seen.
"""

import argparse
from dataclasses import replace
from statistics import fmean

import numpy as np

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Shop
from solvers.problems.instance import Instance, rpd
from solvers.solve import run_solver
from solvers.strong.beam.guide import table_for
from solvers.strong.beam.rounds import beam_round
from solvers.strong.timed_sequence import start_sequence

PAIRS, INSTANCES, HELD_OUT = 12, 6, 100
SPREAD, STEP = 0.25, 0.1  # in units of each term's typical weight


def excess(table: Floats, instances: list[Instance], width: int) -> float:
    """The mean percentage above the lower bound after a narrow round and then a wide one."""

    def search(shop: Shop, run: Run) -> None:
        timed = start_sequence(shop, run)
        for each in max(1, width // 4), width:
            beam_round(shop, run, timed, each, table)

    solver = replace(built_in_solver("beam"), search=search)
    results = (run_solver(instance, solver, {}, Budget(iterations=1), 1) for instance in instances)
    return fmean(rpd(result.makespan, result.instance.lower_bound) for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--jobs", type=int, default=50)
    parser.add_argument("--machines", type=int, default=20)
    parser.add_argument("--width", type=int, default=128)
    parser.add_argument("--generations", type=int, default=100)
    options = parser.parse_args()

    def draw(count: int, seed: int) -> list[Instance]:
        size = {"jobs": options.jobs, "machines": options.machines}
        return generate("flowshop", count=count, seed=seed, **size)

    held_out, rng = draw(HELD_OUT, 1), np.random.default_rng(1)
    old = new = table_for(held_out[0].shop)
    scale = np.abs(old).mean(axis=1, keepdims=True)
    for generation in range(options.generations):
        instances, changes = draw(INSTANCES, 2 + generation), rng.normal(size=(PAIRS, *old.shape))
        gains = np.array(
            [
                excess(new - change, instances, options.width)
                - excess(new + change, instances, options.width)
                for change in SPREAD * scale * changes
            ]
        )
        if gains.any():
            new = new + STEP * scale * np.tensordot(gains / gains.std(), changes, 1) / PAIRS
    print(np.array2string(new, precision=3, separator=", ", suppress_small=True))
    for name, table in ("old", old), ("new", new):
        print(f"The {name} table: {excess(table, held_out, options.width):.3f}% above the bound")


if __name__ == "__main__":
    main()
