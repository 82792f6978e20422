"""The searches for any objective: iterated greedy on sequences, and annealing in job shops."""

from itertools import permutations

import numpy as np
import pytest

import shoplab
from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.strong.annealing.moves import carry
from solvers.strong.annealing.plan import ANY, decode, new_plan
from tests.solvers import reference
from tests.solvers.algorithms.running import solve
from tests.solvers.cases import CASES, OWN, Case

SUMS = reference.OBJECTIVES[1:]


@pytest.mark.parametrize(
    "case",
    [each for each in CASES if each.problem != "flexible_jobshop" and each.objective in SUMS[::3]],
    ids=str,
)
def test_iterated_greedy_finds_the_best_of_all_sequences(case):
    instance = case.instance(2, 5, 3, low=1, high=30)
    found = solve("auto", instance, Budget(evaluations=3000)).value
    assert found == reference.best_over_sequences(instance)


def test_it_finds_the_best_sequence_of_a_users_problem():
    case = Case("python", OWN)
    instance = case.instance(2, 6, 1, high=99)
    values = (case.value(instance, {"sequence": each}) for each in permutations(range(6)))
    assert solve("ig", instance, Budget(evaluations=2000)).value == min(values)


@shoplab.problem(fields={"times": ("job", "machine")})
def misleading(data, sequence):
    """Best with the shortest job first, but each partial sequence suggests the opposite."""
    waiting = int(data.times[sequence, 0].cumsum().sum())
    return waiting if len(sequence) == len(data.times) else -waiting


def test_partial_sequences_that_mislead_do_no_harm():
    instance = reference.random_instance("flowshop", 1, 20, 1, low=1, high=99)
    least = np.sort(instance.shop.times[:, 0]).cumsum().sum()
    result = shoplab.solve(instance, problem=misleading, budget=Budget(evaluations=3000))
    assert result.value == least


@pytest.mark.parametrize("objective", ["flow_time", "tardiness"])
def test_a_budget_too_short_for_neh_still_improves_the_whole_sequence(objective):
    instance = Case("no_wait_flowshop", objective).instance(1, 200, 5, low=1, high=99)
    budget = Budget(evaluations=3000)
    assert solve("auto", instance, budget).value < 0.97 * solve("neh", instance, budget).value


@pytest.mark.parametrize("objective", SUMS)
@pytest.mark.parametrize("low", [0, 1])
def test_annealing_finds_the_optima_of_tiny_job_shops(objective, low):
    for seed in range(5):
        instance = Case("flexible_jobshop", objective).instance(seed, 3, 3, low, high=3 + 20 * low)
        assert solve("auto", instance, Budget(evaluations=3000)).value == reference.optimum(
            instance
        )


def test_an_operation_fills_the_first_gap_that_is_long_enough():
    jobs = [[[[0, 4]], [[1, 2]]], [[[1, 5]]], [[[1, 3], [0, 1]]]]
    shop = Instance.from_dict({"problem": "flexible_jobshop", "machines": 2, "jobs": jobs}).shop
    plan = new_plan(shop)
    plan.order[:], plan.machines[:] = range(4), ANY
    decode(shop.times, np.array([0, 0, 1, 2]), plan)
    assert (list(plan.starts), list(plan.machines)) == ([0, 4, 6, 0], [0, 1, 1, 1])
    assert list(plan.completions) == [6, 11, 3]


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [(4, 1, [0, 1, 2, 3, 4, 5]), (0, 3, [3, 4, 0, 1, 2, 5]), (2, 2, [0, 3, 1, 4, 2, 5])],
)
def test_an_operation_carries_those_of_its_job_along(source, target, expected):
    order = np.array([0, 3, 1, 4, 2, 5])
    carry(order, np.array([0, 0, 0, 1, 1, 1]), source, target)
    assert list(order) == expected
