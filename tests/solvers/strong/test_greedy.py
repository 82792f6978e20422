"""`ig`, `ig-classic` and `auto` on shops with one job order."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from solvers.engine.budget import Budget
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve
from tests.solvers.cases import Case

PROBLEMS = ("flowshop", "setup_flowshop", "transport_flowshop")


def uniform(jobs, machines):
    return flow_shop(np.random.default_rng(1).integers(1, 100, (jobs, machines)).tolist())


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", ["ig", "ig-classic", "auto"])
def test_it_finds_the_best_sequence_of_a_small_instance(name, problem):
    for seed in range(3):
        instance = reference.random_instance(problem, seed, 6, 3, 1, 99)
        result = solve(name, instance, Budget(iterations=300))
        assert result.makespan == reference.best_over_sequences(instance)


@pytest.mark.parametrize("name", ["ig", "ig-classic"])
def test_no_single_move_improves_what_the_classic_search_or_a_long_one_returns(name):
    instance = uniform(12, 6)
    result = solve(name, instance, Budget(iterations=200))
    order = result.schedule.sequence.tolist()
    for source in range(12):
        rest = order[:source] + order[source + 1 :]
        moved = ([*rest[:target], order[source], *rest[target:]] for target in range(12))
        assert min(reference.makespan(instance, each) for each in moved) == result.makespan


@pytest.mark.parametrize("name", ["ig", "auto"])
@pytest.mark.parametrize("evaluations", [1000, 30_000])
def test_a_small_budget_of_evaluations_is_used_up_and_beats_neh(name, evaluations):
    instance = uniform(30, 20)  # too hard to be proved optimal early
    result = solve(name, instance, Budget(evaluations=evaluations))
    assert evaluations - 30 <= result.evaluations <= evaluations
    assert result.makespan < solve("neh", instance).makespan


def test_auto_beats_the_classic_search_on_equal_evaluations():
    instance, budget = uniform(100, 20), Budget(evaluations=3_000_000)
    classic = solve("ig-classic", instance, budget).makespan
    assert solve("auto", instance, budget).makespan < 0.995 * classic


def test_short_transporters_get_the_exact_search():
    instance = reference.random_instance(
        "transport_flowshop", 1, 15, 4, 1, 99, transporters=[1] * 3
    )
    instance.shop.transport[:] *= 4
    budget = Budget(iterations=100)
    classic = solve("ig-classic", instance, budget, removed=2, temperature=0.7)
    assert solve("ig", instance, budget).makespan <= classic.makespan


#: With the evaluations that reach all parts of each search.
ON_OTHER_SCANS = {
    Case("flowshop", "flow_time"): 5_000_000,
    Case("flowshop", "weighted_tardiness"): 500_000,
    Case("blocking_flowshop", "makespan"): 2_000_000,
    Case("no_wait_flowshop", "makespan"): 20_000,
    Case("distributed_flowshop", "makespan"): 500_000,
}


def outcomes():
    runs = [solve("auto", uniform(45, 12), Budget(iterations=200), seed) for seed in (1, 2)]
    runs.append(solve("ig", uniform(70, 7), Budget(iterations=100)))
    for case, evaluations in ON_OTHER_SCANS.items():
        instance = case.instance(1, 40, 9, low=1, high=99)
        runs.append(solve("auto", instance, Budget(evaluations=evaluations)))
    return [[run.schedule.starts.tolist(), run.evaluations] for run in runs]


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_results():
    code = f"import json, {__name__} as here; print(json.dumps(here.outcomes()))"
    # NumPy, too, picks its code by the CPU.
    vectors = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", ()))
    printed = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"NUMBA_CPU_NAME": "generic", "NPY_DISABLE_CPU_FEATURES": vectors},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        check=True,
    )
    assert json.loads(printed.stdout) == outcomes()
