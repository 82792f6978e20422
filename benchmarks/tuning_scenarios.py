"""The tuning scenarios, and a cache on disk of what was measured on them."""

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
from solvers.engine.solver import Solver
from solvers.objectives.registry import OBJECTIVES
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.result import Result
from solvers.solve import run_solver
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.space import Params

TUNING_COUNT, TEST_COUNT, TEST_SEEDS = 5, 25, 2  # instances of each class, and runs on each
CACHE = user_cache_path("shoplab-benchmarks") / "tuners.sqlite"
ENERGY = f"{Path(__file__).parents[1]}/examples/energy/energy.py:green_line"


@dataclass(frozen=True)
class Scenario:
    name: str  # the solver's, and after a colon anything that tells two scenarios apart
    problem: str
    classes: Mapping[str, Any]  # the generator's settings; lists give every combination
    evaluations: int
    objective: str | None = None
    instance_seed: int = 1
    cache: Path = CACHE

    @property
    def solver(self) -> Solver:
        return built_in_solver(self.name.partition(":")[0])

    @cached_property
    def training(self) -> list[Instance]:
        return self._generate(TUNING_COUNT, 1000 * self.instance_seed)

    @cached_property
    def tests(self) -> list[Instance]:
        tests = self._generate(TEST_COUNT, 1000 * self.instance_seed + 500)
        assert not {each.digest for each in tests} & {each.digest for each in self.training}
        return tests

    @cached_property
    def identity(self) -> str:
        """Tells solvers apart by what they do, so that a reworded comment costs no hour of runs."""
        space, rng = read_space(self.solver, {}, TuneSettings()), np.random.default_rng(0)
        points = space.snap(rng.random((60, len(space.dimensions))))
        probes = [space.defaults, *filter(space.allows, map(space.params, points))]
        count = len(self.training)
        values = [self.solve(self.training[at % count], p, at).value for at, p in enumerate(probes)]
        digests = [each.digest for each in self.training + self.tests]
        return _digest([probes, values, self.evaluations, digests])

    def solve(self, instance: Instance, params: Params, seed: int, share: float = 1) -> Result:
        budget = Budget(evaluations=int(share * self.evaluations))
        return run_solver(instance, self.solver, self.solver.resolve(params), budget, seed)

    def test(self, params: Params, replicate: int) -> list[float]:
        """The mean value on each unseen instance. Each replicate has its own seeds."""
        seeds = range(replicate * TEST_SEEDS, (replicate + 1) * TEST_SEEDS)

        def means() -> list[float]:
            values = [[self.solve(each, params, s).value for s in seeds] for each in self.tests]
            return np.mean(values, axis=1).tolist()

        return self.cached([params, replicate], means)

    def cached(self, key: Any, compute: Callable[[], Any]) -> Any:
        """What `compute` gave for this key in this scenario. It is called only the first time."""
        digest, table = _digest([self.identity, key]), _table(self.cache)
        if row := table.execute("SELECT value FROM results WHERE key = ?", [digest]).fetchone():
            return json.loads(row[0])
        value = compute()
        table.execute("REPLACE INTO results VALUES (?, ?)", [digest, json.dumps(value)])
        return value

    def _generate(self, count: int, seed: int) -> list[Instance]:
        made = generate(self.problem, count=count, seed=seed, **self.classes)
        if self.objective:
            return list(map(Formulation(None, OBJECTIVES[self.objective]).apply, made))
        return made


def _sizes(jobs: list[int], machines: list[int]) -> dict[str, list[int]]:
    return {"jobs": jobs, "machines": machines}


#: The manual reports these. No setting of the tuner was chosen on them.
SCENARIOS = [
    Scenario("ica", "hybrid_flowshop", {"jobs": [15, 20], "stages": [2, 4]}, 1000),
    Scenario("aca", "flowshop", _sizes([20, 30], [5, 10]), 6000),
    Scenario("aso", "transport_flowshop", _sizes([15, 20], [4, 6]), 1200),
    Scenario("em", "setup_flowshop", _sizes([20, 30], [5, 10]), 2500),
    Scenario("sls:setups", "setup_flowshop", _sizes([20, 30], [4, 6]), 2500, "flow_time"),
    Scenario("sls:energy", ENERGY, _sizes([20, 30], [4, 6]), 2500),
]
#: For work on the tuner.
DEVELOPMENT = [
    Scenario("ica:blocking", "blocking_flowshop", _sizes([15, 25], [4, 6]), 1000),
    Scenario("aso:no-wait", "no_wait_flowshop", _sizes([12, 18], [4, 6]), 800),
    Scenario("acs", "setup_flowshop", _sizes([15, 25], [4, 8]), 2000),
    Scenario("sa", "flowshop", _sizes([15, 25], [4, 8]), 2000, "flow_time"),
    Scenario("bpso", "flexible_jobshop", _sizes([6, 9], [4, 6]), 200),
    Scenario("aca:setups", "setup_flowshop", _sizes([15, 25], [4, 8]), 4000),
    Scenario("sls:no-wait", "no_wait_flowshop", _sizes([15, 25], [4, 6]), 1500, "flow_time"),
    Scenario("sls:blocking", "blocking_flowshop", _sizes([20, 30], [5, 8]), 3000),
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
