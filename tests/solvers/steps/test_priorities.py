"""The start order of each objective."""

import pytest

from solvers.algorithms import aca
from solvers.problems.instance import Instance
from solvers.steps.priorities import start_order
from tests.solvers.algorithms.running import within_run

JOBS = {"times": [[3, 3], [1, 1], [5, 4], [2, 4]], "due": [9, 9, 4, 1], "weights": [6, 1, 3, 0]}


def under(objective):
    return Instance.from_dict({"problem": "flowshop", "objective": objective, **JOBS})


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("makespan", [2, 0, 3, 1]),
        ("flow_time", [1, 0, 3, 2]),
        ("weighted_flow_time", [0, 1, 2, 3]),
        ("tardiness", [3, 2, 0, 1]),
        ("weighted_tardiness", [2, 0, 1, 3]),  # a job of no weight can wait
    ],
)
def test_the_start_order_suits_the_objective(objective, expected):
    instance = under(objective)
    assert list(within_run(instance, lambda run: start_order(instance.shop, run))) == expected


def test_under_tardiness_due_dates_stand_in_for_johnsons_rule():
    instance, johnson = under("tardiness"), int(aca.Case.A)
    eta = within_run(instance, lambda run: aca.heuristic_information(instance.shop, run, johnson))
    assert eta == pytest.approx([0.2, 0.1, 0.3, 0.4])
