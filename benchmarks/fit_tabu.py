"""Chooses path-tabu's defaults on generated job shops. Budgets are counted, so results repeat.

python -m benchmarks.fit_tabu    # FITTED in solvers/strong/tabu/plan.py: 15 minutes

Two runs differ by more than two good settings do, so every run has to inform every choice. Each
job shop is solved with the 27 rows of an orthogonal array, in which any two settings meet at all
pairs of their three levels equally often. Each setting gets the level with the best mean.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints, Shop
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from solvers.strong.tabu.memetic import solve_job_shop
from solvers.strong.tabu.plan import Settings

LEVELS = {
    "population": (6, 10, 16),
    "patience": (700, 2000, 6000),
    "tenure": (2, 5, 8),
    "crowding": (1.0, 3.0, 5.0),
    "flexibility": (0.0, 3.0, 8.0),
    "diversity": (0.25, 0.5, 0.9),
    "stagger": (0.25, 0.5, 1.0),
    "noise": (0.1, 0.25, 0.5),
}


def classic_shop(jobs: int, machines: int, stages: int, longest: int) -> Instance:
    """Each job visits each machine once: those of each stage in turn, in a random order."""
    rng = np.random.default_rng([1, jobs, machines, stages])
    groups = np.array_split(np.arange(machines), stages)
    routes = (np.concatenate([rng.permutation(group) for group in groups]) for _ in range(jobs))
    steps = [[[[m, int(rng.integers(longest)) + 1]] for m in route.tolist()] for route in routes]
    return Instance.from_dict({"problem": "flexible_jobshop", "machines": machines, "jobs": steps})


def job_shops() -> list[tuple[Instance, int]]:
    """With the moves that each gets. They are like Taillard's, the two-stage DMU, and flexible."""
    flexible = partial(generate, "flexible_jobshop", seed=101)
    return [
        (classic_shop(20, 20, stages=1, longest=99), 2_500_000),
        (classic_shop(30, 20, stages=1, longest=99), 3_000_000),
        (classic_shop(20, 20, stages=2, longest=200), 2_000_000),
        (classic_shop(30, 15, stages=2, longest=200), 2_500_000),
        (classic_shop(50, 20, stages=2, longest=200), 2_500_000),
        (flexible(jobs=20, machines=12, steps="10..14", choices="1..5")[0], 500_000),
        (flexible(jobs=15, machines=10, steps="12", choices="1..3", times="1..99")[0], 500_000),
    ]


def orthogonal_array(columns: int, rng: np.random.Generator) -> Ints:
    """Some of the 13 columns of L27, each with its levels shuffled."""
    rows = np.array(list(product(range(3), repeat=3)))
    lines = np.array([row for row in rows[1:] if row[row > 0][0] == 1])
    return (rows @ rng.permutation(lines)[:columns].T + rng.integers(3, size=columns)) % 3


def makespan(instance: Instance, settings: Settings, moves: int, seed: int) -> int:
    def search(shop: Shop, run: Run) -> None:
        solve_job_shop(shop, run, settings)

    solver = replace(built_in_solver("auto"), search=search)
    return run_solver(instance, solver, {}, Budget(iterations=moves), seed).makespan


def above_mean(makespans: list[int]) -> Floats:
    return 100 * (np.array(makespans) / np.mean(makespans) - 1)


def print_choice(name: str, levels: tuple[float, ...], effects: Floats) -> None:
    """`effects` is [shop, level], in percent above the mean makespan on that shop."""
    print(f"{name} = {levels[effects.mean(axis=0).argmin()]}")
    for level, by_shop in zip(levels, effects.T, strict=True):
        print(f"  {level:>6}: {by_shop.mean():+.2f}; by shop", *(f"{x:+.2f}" for x in by_shop))


def main() -> None:
    rng, effects = np.random.default_rng(1), []
    for instance, moves in job_shops():
        design, makespans = orthogonal_array(len(LEVELS), rng), []
        for seed, row in enumerate(design, 1):
            chosen = {name: LEVELS[name][level] for name, level in zip(LEVELS, row, strict=True)}
            makespans.append(makespan(instance, Settings(**chosen), moves, seed))
        print(f"{instance.jobs}x{instance.machines}:", *makespans, flush=True)
        excess = above_mean(makespans)
        effects.append([np.bincount(column, excess) / 9 for column in design.T])
    for name, effect in zip(LEVELS, np.swapaxes(effects, 0, 1), strict=True):
        print_choice(name, LEVELS[name], effect)


if __name__ == "__main__":
    main()
