"""The scan for flow time and tardiness against plain Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.strong.scans import sums
from tests.solvers import reference
from tests.solvers.algorithms.running import solve, within_run

LINES = ("flowshop", "blocking_flowshop")
SUMS = reference.OBJECTIVES[1:]


def opened(instance):
    return within_run(instance, lambda run: sums.open_scan(instance.shop, run))


def check_insertions(instance, scan, order, sources):
    """Each job is taken out and put back, with and without the cost of its old place."""
    sums.load(scan, np.array(order))
    for turn, source in enumerate(sources):
        order, cost = scan.order.tolist(), reference.score(instance, scan.order.tolist())
        job = order.pop(source)
        tries = ([*order[:place], job, *order[place:]] for place in range(instance.jobs))
        least = min(reference.score(instance, each) for each in tries)
        assert sums.remove_at(scan, source) == job
        known = (source, cost) if turn % 2 else (-1, scan.highest - 1)
        assert sums.insert_best(scan, job, *known, 987_654_321 * turn % 2**30) == least
        assert reference.score(instance, scan.order.tolist()) == least


@given(
    st.sampled_from(LINES),
    st.sampled_from(SUMS),
    st.integers(0, 999),
    st.integers(1, 8),
    st.integers(1, 4),
)
def test_an_insertion_finds_the_best_position(problem, objective, seed, jobs, machines):
    instance = reference.random_instance(problem, seed, jobs, machines, objective=objective)
    check_insertions(instance, opened(instance), range(jobs), [seed % jobs, 0, jobs - 1, 0])


@pytest.mark.parametrize("problem", LINES)
@pytest.mark.parametrize(
    ("objective", "jobs"), [("flow_time", 33), ("tardiness", 32), ("weighted_tardiness", 67)]
)
def test_no_batch_of_lanes_gives_up_on_the_best_position(problem, objective, jobs):
    """From a good sequence, where many positions are nearly the best."""
    instance = reference.random_instance(problem, 1, jobs, 4, 1, 99, objective=objective)
    good = solve("ig", instance, Budget(evaluations=2 * jobs * jobs)).schedule.sequence
    check_insertions(instance, opened(instance), good, [0, 31, jobs - 1, jobs // 2, 5, 30])


def heavy(problem, time, weight):
    """Nine jobs on one machine reach the scan's bounds on times and costs, or come close."""
    times = [[time - job % 2] for job in range(9)]
    form = {"problem": problem, "times": times, "weights": [weight - job % 3 for job in range(9)]}
    return Instance.from_dict(form | {"due": [0] * 8 + [2**52], "objective": "weighted_tardiness"})


@pytest.mark.parametrize(
    ("problem", "time", "weight", "kinds"),
    [
        ("flowshop", 7282, 3641, (np.uint16, np.uint32)),
        ("blocking_flowshop", 7282, 3641, (np.uint16, np.uint32)),
        ("flowshop", 7283, 3, (np.uint32, np.int64)),
        ("flowshop", 7282, 3643, (np.uint32, np.int64)),
        ("flowshop", 2**32 // 9, 233_000, (np.uint32, np.int64)),
        ("flowshop", 2, 2**53 // 127, (np.uint32, np.int64)),
        ("flowshop", 2**32 // 9 + 2, 3, (np.int64, np.int64)),
        ("flowshop", 2**53 // 9 // 18, 3, (np.int64, np.int64)),
    ],
)
def test_no_lane_overflows_up_to_the_largest_times_and_weights(problem, time, weight, kinds):
    instance = heavy(problem, time, weight)
    scan = opened(instance)
    assert (scan.fronts.dtype, scan.charges.dtype) == kinds
    check_insertions(instance, scan, range(9), [8, 0, 4, 8, 1, 2])


@pytest.mark.slow
def test_wider_lanes_give_the_same_result(monkeypatch):
    instance = reference.random_instance("flowshop", 1, 40, 8, 1, 99, objective="tardiness")
    results = []
    for kinds in sums.LANE_TYPES:
        monkeypatch.setattr(sums, "LANE_TYPES", [kinds])
        results.append(solve("ig", instance, Budget(iterations=10)).schedule.sequence.tolist())
    assert results[0] == results[1] == results[2]
