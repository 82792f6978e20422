"""The search for the no-wait makespan, against SciPy, enumeration and published optima."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from solvers.api import one_instance
from solvers.engine.budget import Budget
from solvers.sets.resolve import load_instances
from solvers.strong.scans import tour
from solvers.strong.scans.assignment import reduce_costs
from tests.solvers import reference
from tests.solvers.algorithms.running import flow_shop, solve, within_run

SEEDS = st.integers(0, 9999)


def cheapest(costs):
    costs = np.where(np.eye(len(costs)), np.inf, costs)
    return costs[linear_sum_assignment(costs)].sum()


@given(SEEDS, st.integers(2, 25), st.sampled_from([2, 100, 2**40]), st.sampled_from([0, 60, 1e9]))
def test_reduced_costs_keep_every_assignments_cost(seed, size, high, steps):
    costs = np.random.default_rng(seed).integers(0, high, (size, size))
    reduced = costs.copy()
    bound = within_run(flow_shop([[1, 2], [2, 1]]), lambda run: reduce_costs(run, reduced, steps))
    rotation = np.arange(size), np.roll(np.arange(size), 1 + seed % (size - 1))
    assert reduced[rotation].sum() + bound == costs[rotation].sum()
    assert cheapest(reduced) + bound == cheapest(costs)
    assert reduced[~np.eye(size, dtype=bool)].min() >= 0
    assert bound == cheapest(costs) or steps < 1e9


@given(SEEDS, st.integers(2, 12), st.sampled_from([3, 99, 2**53 // 36]))
def test_the_cost_stays_true_through_every_kind_of_move(seed, jobs, high):
    instance = reference.random_instance("no_wait_flowshop", seed, jobs, 3, high=high)

    def walk(run):
        scan, sequence = tour.open_scan(instance.shop, run), np.arange(jobs)
        tour.load(scan, sequence)
        for step in [tour.exchange_stretches, tour.descend] * 3:
            step(scan, run, 3)
            tour.save(scan, sequence)
            assert sorted(sequence) == list(range(jobs))
            assert tour.cost_of(scan) == reference.makespan(instance, sequence.tolist())

    within_run(instance, walk, seed)


@pytest.mark.parametrize("name", ["ta001", "ta031", "ta051"])
def test_it_reaches_published_optima(name):
    instance = one_instance(*load_instances(name, base=Path()), problem="no_wait_flowshop")
    optimum = {"ta001": 1486, "ta031": 3160, "ta051": 6129}[name]
    assert solve("auto", instance, Budget(iterations=60_000)).value == optimum
