"""The steps of the imperialist competitive algorithm, and its rival's cooling."""

import math

import numpy as np
import pytest

from solvers.algorithms import ica, sa
from tests.solvers import reference
from tests.solvers.algorithms.running import params_of, within_run

SHOP = reference.random_instance("flowshop", 1, jobs=10, machines=8, low=1, high=99)


def empires(rulers, empire_of, costs):
    return ica.Empires(np.array(rulers), np.array(empire_of), np.array(costs))


@pytest.mark.parametrize(
    ("costs", "rulers", "colonies"),
    [
        ([50] * 11 + [40, 10, 30], [12, 13, 11], [7, 3, 1]),  # powers 30, 10 and 0 share 8
        ([5] * 12, [0, 1, 2], [3, 3, 3]),
        ([4, 3, 2, 1], [3, 2, 1], [1, 0, 0]),
    ],
)
def test_colonies_are_shared_by_power_after_one_each(costs, rulers, colonies):
    founded = within_run(SHOP, lambda run: ica.found_empires(run, np.array(costs), 3))
    assert list(founded.rulers) == rulers
    assert list(np.bincount(founded.empire_of) - 1) == colonies


def test_a_colony_moves_up_to_beta_distances_at_an_angle_of_up_to_gamma():
    start, way, params = np.full(5, 0.5), np.array([0.1, 0, -0.05, 0.02, 0]), params_of("ica")

    def move(run):
        colony = start.copy()
        ica.assimilate(run, colony, start + way, np.zeros(5), params)
        return colony - start

    moves = np.array(within_run(SHOP, lambda run: [move(run) for _ in range(1000)]))
    reaches = np.linalg.norm(moves, axis=1) / np.linalg.norm(way)
    angles = np.arccos(np.minimum(moves @ way / (reaches * (way @ way)), 1))
    assert np.quantile(reaches, [0, 0.5, 1]) == pytest.approx([0, 1, 2], abs=0.1)
    assert np.quantile(angles, [0, 0.5, 1]) * 8 / math.pi == pytest.approx([0, 1, 2], abs=0.1)


@pytest.mark.parametrize(("cost", "changed"), [(10**6, 3), (1, 0)])
def test_a_revolt_redraws_its_share_of_keys_and_is_kept_only_if_it_gains(cost, changed):
    colony, params = np.full(10, 2.0), params_of("ica", revolution_ratio=0.3)
    within_run(SHOP, lambda run: ica.revolt(run, colony, cost, np.empty(10), params))
    assert sum(colony != 2) == changed


def test_the_best_colony_takes_over_its_empire():
    world = empires([0, 3], [0, 0, 0, 1, 1], [5, 4, 3, 1, 2])
    ica.exchange(world)
    assert list(world.rulers) == [2, 3]


@pytest.mark.parametrize(("xi", "after"), [(0.0, [0, 0, 0, 1, 1, 0]), (0.2, [0, 1, 0, 1, 1, 1])])
def test_the_empire_of_highest_total_cost_loses_its_worst_colony(xi, after):
    world = empires([0, 3], [0, 0, 0, 1, 1, 1], [10, 90, 70, 12, 13, 14])
    within_run(SHOP, lambda run: ica.compete(run, world, xi))
    assert list(world.empire_of) == after


@pytest.mark.parametrize("costs", [[1, 2, 3, 4], [5, 5, 5, 5]])
def test_an_empire_falls_with_its_last_colony(costs):
    world = empires([0, 2], [0, 0, 1, 1], costs)
    within_run(SHOP, lambda run: [ica.compete(run, world, 0.2) for _ in range(2)])
    assert list(world.rulers) == [0, ica.FALLEN]
    assert list(world.empire_of) == [0, 0, 0, 0]


def test_annealing_cools_by_the_rule_of_lundy_and_mees():
    temperature, rate = 0.2, (0.2 - 0.02) / (10 * 0.2 * 0.02)
    for step in range(11):
        assert sa.temperature_at(step / 10, params_of("sa")) == pytest.approx(temperature)
        temperature /= 1 + rate * temperature
    geometric = params_of("sa", cooling="geometric", hot=4, cold=1)
    assert sa.temperature_at(0.5, geometric) == pytest.approx(2)
