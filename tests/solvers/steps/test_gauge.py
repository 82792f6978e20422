"""Costs of any sign and size."""

from pathlib import Path

import numpy as np
import pytest

import shoplab
from solvers.catalog import built_in_solver, solver_names
from solvers.engine.budget import Budget
from solvers.external.formulating import find_problem
from solvers.problems.instance import instance_from
from solvers.steps.gauge import Gauge, follow_median, gauge_of, positive_cost
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve

SHOP = flow_shop([[1, 2, 3], [4, 5, 9]])


@shoplab.problem(fields={"change": ("job", "job"), "factor": (), "offset": ()})
def tour(data, sequence):
    return int(data.change[sequence[:-1], sequence[1:]].sum()) * int(data.factor) + int(data.offset)


def tour_with(factor, offset):
    change = np.random.default_rng(1).integers(1, 1000, (11, 11)).tolist()
    form = {"change": change, "factor": factor, "offset": offset}
    return instance_from(form, find_problem(tour, Path()))


def path(result, factor=1, offset=0):
    """When each new best was found and how good it was, and the last."""
    gains = [(work, (value - offset) // factor) for _, work, value in result.curve]
    return gains, result.iterations, result.to_dict()["sequence"]


@pytest.mark.parametrize(
    "name", [name for name in solver_names() if built_in_solver(name).fits(tour_with(1, 0))]
)
def test_a_search_takes_the_same_path_whatever_the_costs_unit_and_origin(name):
    budget = Budget(evaluations=2500)
    plain = solve(name, tour_with(1, 0), budget)
    # The second offset makes the best cost exactly 0, and the third makes every cost negative.
    for factor, offset in (1000, 10**9), (1, -plain.value), (1000, -(10**9)):
        assert path(solve(name, tour_with(factor, offset), budget), factor, offset) == path(plain)


@pytest.mark.parametrize("name", ["auto", "bpso"])
def test_a_job_shop_search_takes_the_same_path_too(name):
    instance = reference.random_instance("flexible_jobshop", 1, 8, 4, low=1, high=99)

    def schedule(factor, offset):
        def objective(data, completions):
            return int(completions.sum()) * factor + offset

        budget = Budget(evaluations=400)
        result = shoplab.solve(instance, name, objective=objective, budget=budget)
        return result.evaluations, result.to_dict()["operations"]

    assert schedule(1, 0) == schedule(1000, -(10**9))


def test_a_makespan_is_measured_in_mean_times_and_left_as_it_is():
    gauge = gauge_of(SHOP.shop, int(SHOP.features), np.array([7, 7]))
    assert (gauge.unit, positive_cost(gauge, 120, 100)) == (4, 120)


@pytest.mark.parametrize(
    ("changes", "unit"), [([0, -30, 0, 0, 10**12, 20], 30), ([5, 5, 5, 9], 5), ([0, 0], 1)]
)
def test_another_unit_is_the_median_size_of_the_changes(changes, unit):
    assert gauge_of(SHOP.shop, 0, np.array(changes)) == (unit, False, 5)


def test_the_best_cost_counts_as_the_length_and_others_as_units_more():
    gauge = Gauge(unit=10.0, is_makespan=False, length=25)
    assert [positive_cost(gauge, cost, -40) for cost in (-40, 0)] == [25, 29]


def test_a_running_median_ignores_rare_huge_values():
    median = 0.0
    for value in [1e9, 10.0, 11.0, 9.0, 10.0] * 500:
        median = follow_median(median, value)
    assert 9 < median < 11
