"""Fits the weights of the beam's guides on generated flow shops, and gives the shipped ones again.

python -m benchmarks.fit_guide              # all four, in about 16 minutes on one core
python -m benchmarks.fit_guide flow_time

An evolution strategy starts from a plain guide. Each generation draws a new instance, so none is
learnt by heart, tries mirrored changes of the weights on it with a narrow beam, and steps towards
those that did better. Nothing depends on the clock. The plain and the fitted guide then meet on
instances that neither has seen. The exit status is 1 if a table differs from the shipped one.
"""

import argparse
import sys
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from solvers.api import generate, one_instance
from solvers.engine.budget import Budget
from solvers.engine.run import Run
from solvers.engine.search import Search
from solvers.engine.shop import Floats, Shop
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from solvers.steps.priorities import start_order
from solvers.strong.beam import forward_guide, forward_weights, guide
from solvers.strong.beam.one_end import forward_round, jobs_of
from solvers.strong.beam.two_ends import leaves_below
from solvers.strong.timed_sequence import start_sequence

PAIRS, WIDTH, HELD_OUT = 6, 48, 40
#: In units of each weight's scale. The step falls to 0 over the generations.
SPREAD, STEP = 0.5, 0.3
#: The rounds that make the best sequence known, from which a round starts.
EARLIER_WIDTHS = 4, 16


def _forward_values(shop: Shop, run: Run, centre: Floats, tables: list[Floats]) -> list[int]:
    jobs, known = jobs_of(shop, run), start_order(shop, run)
    for width in EARLIER_WIDTHS:
        known = forward_round(run, jobs, known, width, centre)
    return [run.evaluate(forward_round(run, jobs, known, WIDTH, table)) for table in tables]


def _two_ended_values(shop: Shop, run: Run, centre: Floats, tables: list[Floats]) -> list[int]:
    def below(target: int, width: int, table: Floats) -> int:
        rooms = np.tile(target - shop.times.sum(axis=0), (shop.jobs, 1))
        if rooms.min() <= 0:
            return target
        return target - leaves_below(run, timed, rooms, width, table)[1].max(initial=0)

    timed, target = start_sequence(shop, run), run.best
    for width in EARLIER_WIDTHS:
        target = below(target, width, centre)
    # The margin lets most tables reach some sequence, so that they can be told apart.
    return [below(target + 10, WIDTH, table) for table in tables]


class Fit(NamedTuple):
    shipped: Floats
    plain: Floats
    scales: Floats
    values: Callable[[Shop, Run, Floats, list[Floats]], list[int]]
    generations: int
    sizes: list[tuple[int, int]]
    problem: str = "flowshop"
    objective: str = "makespan"


def _forward_fit(shipped: Floats, sizes: list[tuple[int, int]], **which: str) -> Fit:
    plain = np.zeros_like(shipped)
    plain[forward_guide.MEAN, 0], plain[forward_guide.ROUGH, 0] = 0.8, 0.2
    by_term = [0.1, 0.15, 0.08, 0.1, 0.3, 0.3, 0.15, 0.15, 0.2, 0.15, 0.1, 0.15, 0.2, 0.4, 0.4, 0.3]
    return Fit(
        shipped, plain, np.outer(by_term, [1, 1.5, 2, 1.5]), _forward_values, 1200, sizes, **which
    )


def _two_ended_fit() -> Fit:
    plain = np.zeros_like(guide.TABLES)
    plain[:, guide.IDLE_SHARE], plain[:, guide.LEAST] = (5, 10, 0), (3, 3, 0)
    plain[:, guide.SPREAD], plain[:, guide.ROUGH] = (-0.3, -0.3, 0), (0.1, 0.1, 0)
    by_term = np.array([4, 0.2, 0.04, 0.1, 0.15, 0.08, 0.08, 1.5, 0.25, 0.25])
    sizes = [*[(50, 20), (100, 20), (50, 20)] * 3, (200, 20), (50, 10), (60, 30), (100, 15)]
    return Fit(guide.TABLES, plain, by_term[:, None], _two_ended_values, 8000, sizes)


SIZES = list(product((50, 100, 200), (5, 10, 20)))
FITS = {
    "makespan": _two_ended_fit(),
    "blocking": _forward_fit(forward_weights.BLOCKING, SIZES, problem="blocking_flowshop"),
    "flow_time": _forward_fit(forward_weights.FLOW_TIME, SIZES, objective="weighted_flow_time"),
    "tardiness": _forward_fit(
        forward_weights.TARDINESS,
        [(50, 10), (50, 30), (100, 5), (100, 20), (100, 40), (150, 10), (150, 30)],
        objective="weighted_tardiness",
    ),
}


def _instance(fit: Fit, seed: int) -> Instance:
    """One in four has weights."""
    rng, (jobs, machines) = np.random.default_rng(seed), fit.sizes[seed % len(fit.sizes)]
    (drawn,) = generate(
        fit.problem,
        jobs=jobs,
        machines=machines,
        seed=seed,
        tardiness_factor=float(rng.choice([0.3, 0.4, 0.5, 0.6])),
        due_range=float(rng.choice([0.2, 0.6, 1.0])),
        weights="1..1" if seed % 4 else "1..9",
    )
    return one_instance(drawn, objective=fit.objective)


def _values(fit: Fit, seed: int, centre: Floats, tables: list[Floats]) -> Floats:
    """All 0 if one of them is optimal, which ends the run."""
    found = np.zeros(len(tables))

    def search(shop: Shop, run: Run) -> None:
        values = fit.values(shop, run, centre, tables)
        found[:] = 0 if run.stopped else values

    run_solver(_instance(fit, seed), Search(search, built_in=True), {}, Budget(), 1)
    return found


def fitted(fit: Fit) -> Floats:
    rng, table = np.random.default_rng(1), fit.plain
    for generation in range(fit.generations):
        changes = SPREAD * fit.scales * rng.normal(size=(PAIRS, *table.shape))
        tried = [table + sign * change for change in changes for sign in (-1, 1)]
        against, along = _values(fit, HELD_OUT + generation, table, tried).reshape(-1, 2).T
        if (gains := against - along).any():
            gains /= np.sqrt((gains * gains).mean())
            direction = sum(gain * change for gain, change in zip(gains, changes, strict=True))
            table = table + STEP * (1 - generation / fit.generations) * direction / PAIRS
    return table.round(3) + 0.0  # which turns -0 into 0


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("guides", nargs="*", default=list(FITS), help=", ".join(FITS))
    differ = False
    for name in parser.parse_args().guides:
        fit = FITS[name]
        table = fitted(fit)
        differ |= not (same := np.array_equal(table, fit.shipped))
        held_out = [_values(fit, seed, table, [fit.plain, table]) for seed in range(HELD_OUT)]
        plain, now = np.sum(held_out, axis=0)
        verdict = "as shipped" if same else "NOT as shipped"
        print(f"{name}: {verdict}, and {1 - now / plain:.2%} below the plain guide")
        print(table.tolist(), flush=True)
    sys.exit(differ)


if __name__ == "__main__":
    main()
