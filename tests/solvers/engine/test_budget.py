import math

import pytest

from shoplab import Budget, InputError


def test_the_shorter_time_counts():
    budget = Budget(seconds=2, ms_per_operation=5)
    assert [budget.seconds_for(operations) for operations in (100, 1000)] == [0.5, 2]
    assert Budget(iterations=5).seconds_for(100) == math.inf
    assert budget.timed and not Budget(evaluations=1).timed


def test_one_budget_has_one_form_so_that_it_has_one_key():
    budget = Budget(seconds=2, iterations=1e4)
    assert repr(budget.to_dict()) == "{'seconds': 2.0, 'iterations': 10000}"
    assert str(budget) == "2 s or 10,000 iterations"


@pytest.mark.parametrize("name", ["seconds", "ms_per_operation", "iterations", "evaluations"])
@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, 10**19, True, "5"])
def test_bad_limits(name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        Budget(**{name: value})


def test_counts_are_whole():
    with pytest.raises(InputError, match="whole number"):
        Budget(iterations=2.5)
