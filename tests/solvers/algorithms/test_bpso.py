"""The binary swarm's worked example and rules."""

import numpy as np
import pytest

from solvers.algorithms import bpso
from solvers.engine.budget import Budget
from solvers.engine.shop import INELIGIBLE
from solvers.problems.instance import Instance
from tests.solvers import reference
from tests.solvers.algorithms.running import params_of, solve

TIMES = [[(25, 37), (32, 24)], [(45, 65), (21, 65)]]
JOBS = [[[[0, one], [1, two]] for one, two in job] for job in TIMES]
EXAMPLE = Instance.from_dict({"problem": "flexible_jobshop", "machines": 2, "jobs": JOBS})
SHOP = reference.random_instance("flexible_jobshop", 1, jobs=10, machines=8, low=1, high=99)


@pytest.mark.parametrize("order", ["dispatched", "kept", "redrawn"])
def test_the_example_reaches_66_with_the_machines_of_its_first_iteration(order):
    for seed in range(1, 6):
        result = solve("bpso", EXAMPLE, seed=seed, order=order)
        assert result.makespan == reference.optimum(EXAMPLE) == 66
        assert [each["machine"] for each in result.to_dict()["operations"]] == [1, 1, 0, 0]


def test_the_swarm_sizes_of_section_2_1():
    sizes = {1: 5, 25: 5, 26: 10, 50: 10, 51: 15, 75: 15, 76: 20, 100: 20, 101: 30, 5000: 30}
    assert {operations: bpso.swarm_size(operations) for operations in sizes} == sizes


def test_a_first_schedule_takes_the_machine_that_is_free_first():
    machines = np.empty(4, np.int64)
    bpso.assign_first_free(EXAMPLE.shop, np.array([0, 0, 1, 1]), machines)
    assert list(machines) == [0, 1, 0, 1]  # free at 0 and 0, 25 and 0, 25 and 49, 70 and 49


def test_the_distance_between_the_examples_first_two_positions():
    first, second = np.array([0, 1, 0, 0]), np.array([1, 1, 0, 0])
    distance = bpso.distance(second, 66.0, first, 91.0, params_of("bpso"))
    assert distance == pytest.approx(0.7 * 25 / 91 + 0.3 / 4)


@pytest.mark.parametrize(
    ("present", "chosen"), [(0, [4, 2, 3]), (2, [0, 3, 3]), (3, [0, 2, 4])], ids=str
)
def test_the_three_rules_for_the_replacement_machine(present, chosen):
    times = np.array([1, INELIGIBLE, 9, 6, 3])
    assert [bpso.replacement(times, present, int(rule)) for rule in bpso.Replacement] == chosen


def test_an_operation_with_one_machine_keeps_it():
    assert bpso.replacement(np.array([INELIGIBLE, 4]), 1, 0) == 1


def test_the_ways_to_stop():
    whole = solve("bpso", SHOP)
    assert (whole.iterations, whole.evaluations) == (100, 101 * 20)
    stalled = solve("bpso", SHOP, patience=3)
    assert (
        solve("bpso", SHOP, Budget(iterations=stalled.iterations - 3)).makespan == stalled.makespan
    )
    assert stalled.iterations < 100
    content = solve("bpso", SHOP, target=whole.makespan)
    assert content.makespan == whole.makespan
    assert solve("bpso", SHOP, Budget(iterations=content.iterations - 1)).makespan > whole.makespan
    assert solve("bpso", EXAMPLE).iterations < 100  # 66 is the second job's shortest times
