"""path-tabu as a whole, against enumeration and published optima."""

from pathlib import Path

import pytest

from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.sets.resolve import load_instances
from tests.solvers import reference
from tests.solvers.algorithms.running import solve
from tests.solvers.strong.test_tabu_moves import classic_shop

SHORT = {"population": 3, "patience": 20}  # so that a few moves reach children


@pytest.mark.parametrize("high", [1, 9, 99])
def test_it_finds_the_optimum_of_tiny_shops(high):
    for seed in range(12):
        instance = reference.random_instance("flexible_jobshop", seed, 3, 3, high=high)
        result = solve("path-tabu", instance, Budget(iterations=500), **SHORT)
        assert result.makespan == reference.optimum(instance), seed


def test_jobs_may_differ_in_length_and_return_to_a_machine():
    jobs = [[[[0, 3]], [[0, 2]], [[1, 4], [0, 1]], [[0, 2]]], [[[1, 6]]], [[[0, 2]], [[1, 3]]]]
    instance = Instance.from_dict({"problem": "flexible_jobshop", "machines": 2, "jobs": jobs})
    result = solve("path-tabu", instance, Budget(iterations=500), **SHORT)
    assert result.makespan == reference.optimum(instance)


@pytest.mark.parametrize(
    ("name", "optimum"), [("ft06", 55), ("la03", 597), ("mk01", 40), ("mk04", 60), ("mfjs05", 514)]
)
def test_it_reaches_published_optima(data, name, optimum):
    (instance,) = load_instances(name, base=Path())
    assert solve("path-tabu", instance, Budget(iterations=150_000)).makespan == optimum


def test_auto_is_path_tabu_on_a_job_shop():
    instance = reference.random_instance("flexible_jobshop", 1, 12, 6, 1, 99)
    auto, tabu = (solve(name, instance, Budget(iterations=300)) for name in ("auto", "path-tabu"))
    assert auto.to_dict()["operations"] == tabu.to_dict()["operations"]


@pytest.mark.parametrize("params", [{"population": 2}, {"patience": 10}, {"tenure": 30}])
def test_each_parameter_changes_the_search(params):
    instance, budget = classic_shop(10, 10, 2, 99), Budget(iterations=40_000)
    usual, other = (solve("path-tabu", instance, budget, **given) for given in ({}, params))
    assert usual.evaluations != other.evaluations


@pytest.mark.parametrize(
    "params", [{"population": 1000, "patience": 1}, {"patience": 2**60 - 1, "tenure": 10**6}]
)
def test_extreme_parameters_keep_to_the_budget(params):
    result = solve("path-tabu", classic_shop(10, 10, 2, 99), Budget(iterations=2000), **params)
    assert result.iterations == 2000
