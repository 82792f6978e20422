"""The four tuning scenarios, and a cache on disk of what was measured on them."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.solver import Solver
from solvers.instances.generate import generate
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from tuning.protocol import Value
from tuning.reading import read_space
from tuning.settings import TuneSettings

TUNING_COUNT, TEST_COUNT, TEST_SEEDS = 5, 25, 2  # instances of each class, and runs on each


@dataclass(frozen=True)
class Scenario:
    name: str  # the solver's
    problem: str
    classes: Mapping[str, Any]  # the generator's settings; lists give every combination
    evaluations: int
    instance_seed: int = 1

    @property
    def solver(self) -> Solver:
        return built_in_solver(self.name)

    @cached_property
    def training(self) -> list[Instance]:
        seed = 1000 * self.instance_seed
        return generate(self.problem, count=TUNING_COUNT, seed=seed, **self.classes)

    @cached_property
    def tests(self) -> list[Instance]:
        seed = 1000 * self.instance_seed + 500
        tests = generate(self.problem, count=TEST_COUNT, seed=seed, **self.classes)
        assert not {each.digest for each in tests} & {each.digest for each in self.training}
        return tests

    @cached_property
    def identity(self) -> list[Any]:
        """Tells solvers apart by what they do, so that a reworded comment costs no hour of runs."""
        space, rng = read_space(self.solver, {}, TuneSettings()), np.random.default_rng(0)
        points = space.snap(rng.random((60, len(space.dimensions))))
        probes = [space.defaults, *filter(space.allows, map(space.params, points))]
        results = [self.makespan(p, at % len(self.training), at) for at, p in enumerate(probes)]
        digests = [each.digest for each in self.training + self.tests]
        return [probes, results, self.evaluations, TEST_SEEDS, digests]

    def makespan(self, params: Mapping[str, Value], instance: int, seed: int) -> int:
        return self._run(self.training[instance], params, seed)

    def test(self, params: Mapping[str, Value], replicate: int) -> list[float]:
        """The mean makespan on each unseen instance. Each replicate has its own seeds."""
        seeds = range(replicate * TEST_SEEDS, (replicate + 1) * TEST_SEEDS)
        return [float(np.mean([self._run(each, params, s) for s in seeds])) for each in self.tests]

    def _run(self, instance: Instance, params: Mapping[str, Value], seed: int) -> int:
        budget = Budget(evaluations=self.evaluations)
        return run_solver(instance, self.solver, self.solver.resolve(params), budget, seed).makespan


SCENARIOS = [
    Scenario("ica", "hybrid_flowshop", {"jobs": [15, 20], "stages": [2, 4]}, 1500),
    Scenario("aca", "flowshop", {"jobs": [20, 30], "machines": [5, 10]}, 10_000),
    Scenario("aso", "transport_flowshop", {"jobs": [15, 20], "machines": [4, 6]}, 1500),
    Scenario("em", "setup_flowshop", {"jobs": [20, 30], "machines": [5, 10]}, 5000),
]


def cached(folder: Path, key: Any, compute: Callable[[], Any]) -> Any:
    digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()
    path = folder / f"{digest[:32]}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".new").write_text(json.dumps(compute()))
        path.with_suffix(".new").replace(path)
    return json.loads(path.read_text())
