"""The moves of anarchic society optimisation and of the particle swarm."""

import numpy as np
import pytest

from solvers.algorithms import aso, pso
from solvers.steps.gauge import Gauge
from tests.solvers import reference
from tests.solvers.algorithms.running import params_of, within_run

SHOP = reference.random_instance("flowshop", 1, jobs=2, machines=8, low=1, high=99)


def moves(policy, makespan, remembered=100, **params):
    """Where a member at (0, 0) goes, when the leader, with makespan 100, stands at (1, 2)."""
    society = aso.Society(
        situations=np.array([[1.0, 2], [0, 0]]),
        directions=np.array([[0.0, 0], [10, -10]]),
        memories=np.array([[1.0, 2], [-3, 3]]),
        costs=np.array([100, makespan]),
        remembered=np.array([100, remembered]),
        gauge=Gauge(unit=50.0, is_makespan=True, length=10),
    )
    settings = params_of("aso", population=2, **params)

    def move(run):
        keys = np.zeros(2)
        aso.follow_policy(run, society, 1, policy, (0, 1), keys, settings)
        return keys

    return np.array(within_run(SHOP, lambda run: [move(run) for _ in range(300)]))


def spans(points, low, high):
    return np.allclose([points.min(axis=0), points.max(axis=0)], [low, high], atol=0.1)


def test_a_content_member_keeps_its_direction_within_epsilon():
    assert spans(moves(aso.CURRENT, 105), [9, -11], [11, -9])


def test_in_an_even_society_a_member_moves_towards_the_best():
    points = moves(aso.SOCIETY, 115)
    assert spans(points, [0, 0], [1, 2])
    assert points[:, 1] == pytest.approx(2 * points[:, 0])


def test_a_member_with_a_good_past_moves_towards_it():
    assert spans(moves(aso.PAST, 200, remembered=102), [-3, 0], [0, 3])


@pytest.mark.parametrize(
    ("policy", "makespan"), [(aso.CURRENT, 106), (aso.SOCIETY, 116), (aso.PAST, 103)]
)
def test_past_a_threshold_a_member_goes_to_another(policy, makespan):
    assert spans(moves(policy, makespan, makespan), [1, 2], [1, 2])
    assert spans(moves(policy, makespan, makespan, whole_way=False), [0, 0], [1, 2])


@pytest.mark.parametrize(("confine", "expected"), [(True, [4, 0, 1.5]), (False, [5, -3, 1.5])])
def test_a_particle_keeps_to_its_limits(confine, expected):
    here, velocity = np.ones(3), np.array([9, -9, 0.5])
    params = params_of("pso", confine=confine)
    within_run(SHOP, lambda run: pso.fly(run, here, velocity, np.ones(3), np.ones(3), params))
    assert list(velocity) == [4, -4, 0.5]
    assert list(here) == expected
