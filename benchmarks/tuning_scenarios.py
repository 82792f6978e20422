"""The four tuning scenarios, and a cache on disk of what was measured on them."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from solvers.problems.instance import Instance
from solvers.solve import run_solver
from tuning.reading import read_space
from tuning.settings import TuneSettings

TUNING_COUNT, TEST_COUNT, TEST_SEEDS = 5, 25, 2  # instances of each class, and runs on each
CACHE = user_cache_path("shoplab-benchmarks") / "tuners.sqlite"


@dataclass(frozen=True)
class Scenario:
    name: str  # the solver's
    problem: str
    classes: Mapping[str, Any]  # the generator's settings; lists give every combination
    evaluations: int
    instance_seed: int = 1
    cache: Path = CACHE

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
    def identity(self) -> str:
        """Tells solvers apart by what they do, so that a reworded comment costs no hour of runs."""
        space, rng = read_space(self.solver, {}, TuneSettings()), np.random.default_rng(0)
        points = space.snap(rng.random((60, len(space.dimensions))))
        probes = [space.defaults, *filter(space.allows, map(space.params, points))]
        count = len(self.training)
        results = [self._solve(self.training[at % count], p, at) for at, p in enumerate(probes)]
        digests = [each.digest for each in self.training + self.tests]
        return _digest([probes, results, self.evaluations, digests])

    def makespan(self, params: Mapping[str, Value], instance: int, seed: int) -> int:
        return self._run(self.training[instance], params, seed)

    def test(self, params: Mapping[str, Value], replicate: int) -> list[float]:
        """The mean makespan on each unseen instance. Each replicate has its own seeds."""
        seeds = range(replicate * TEST_SEEDS, (replicate + 1) * TEST_SEEDS)
        return [float(np.mean([self._run(each, params, s) for s in seeds])) for each in self.tests]

    def cached(self, key: Any, compute: Callable[[], Any]) -> Any:
        """What `compute` gave for this key in this scenario. It is called only the first time."""
        digest, table = _digest([self.identity, key]), _table(self.cache)
        if row := table.execute("SELECT value FROM results WHERE key = ?", [digest]).fetchone():
            return json.loads(row[0])
        value = compute()
        table.execute("REPLACE INTO results VALUES (?, ?)", [digest, json.dumps(value)])
        return value

    def _run(self, instance: Instance, params: Mapping[str, Value], seed: int) -> int:
        key = [instance.digest, dict(params), seed]
        return int(self.cached(key, lambda: self._solve(instance, params, seed)))

    def _solve(self, instance: Instance, params: Mapping[str, Value], seed: int) -> int:
        budget = Budget(evaluations=self.evaluations)
        return run_solver(instance, self.solver, self.solver.resolve(params), budget, seed).makespan


SCENARIOS = [
    Scenario("ica", "hybrid_flowshop", {"jobs": [15, 20], "stages": [2, 4]}, 1000),
    Scenario("aca", "flowshop", {"jobs": [20, 30], "machines": [5, 10]}, 6000),
    Scenario("aso", "transport_flowshop", {"jobs": [15, 20], "machines": [4, 6]}, 1200),
    Scenario("em", "setup_flowshop", {"jobs": [20, 30], "machines": [5, 10]}, 2500),
]


def _digest(key: Any) -> str:
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:32]


@cache
def _table(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(path, timeout=60, isolation_level=None)
    connection.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID"
    )
    return connection
