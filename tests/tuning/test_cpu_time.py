import random

import pytest

from tests.tuning.toys import drive, noisy, tuner
from tuning.cells import FINALS

METHODS = ["race", "random", "taguchi"]


def steady(request):
    return 1.0


def uneven(request):
    """About a second on average, and up to forty times as long for one size as for another."""
    luck = random.Random(f"{request.trial} {request.seed}").uniform(0.5, 1.5)
    return luck * request.params["size"] / 20


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cpu_time", [1, 3, 10, 45])
def test_a_steady_pace_never_overdraws_even_a_short_time(method, cpu_time):
    asked = drive(tuning := tuner(method=method, cpu_time=cpu_time), seconds=steady)
    assert 0.75 * cpu_time <= len(asked) <= cpu_time
    assert len({(each.trial, each.seed) for each in asked}) == len(asked)
    assert tuning.summary().runs == tuning.summary().spent_seconds == len(asked)


@pytest.mark.parametrize("method", METHODS)
def test_an_uneven_pace_keeps_close_whatever_the_order_of_the_results(method):
    first, second = (tuner(method=method, cpu_time=200) for _ in range(2))
    asked = drive(first, seconds=uneven)
    assert drive(second, seconds=uneven, order=1) == asked
    assert first.summary() == second.summary()
    assert 175 < sum(map(uneven, asked)) < 206
    finals = [each for each in asked if each.seed >= first.task.cells.seed(FINALS)]
    assert method != "race" or 18 < sum(map(uneven, finals)) < 40


def test_only_runs_that_are_given_cap_it_too():
    assert len(drive(tuner(method="taguchi", cpu_time=1500), seconds=steady)) > 1400
    for method in METHODS:
        assert 35 <= len(drive(tuner(method=method, cpu_time=1500, runs=50), seconds=steady)) <= 50


def test_a_long_time_comes_to_keep_a_pool_busy():
    tuning, widths = tuner(cpu_time=10_000), []
    for _ in range(10):
        widths.append(len(requests := tuning.ask()))
        for request in requests:
            tuning.tell(request, noisy(request), 1.0)
    assert widths[0] == 1 and widths[-1] >= 64


def test_runs_that_claim_no_time_do_not_go_on_for_ever():
    assert len(drive(tuner(method="random", cpu_time=0.1), seconds=lambda request: 0)) == 100


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("asked", [False, True])
def test_the_wall_time_may_end_it_at_its_first_run(method, asked):
    tuning = tuner(method=method, cpu_time=100)
    requests = tuning.ask() if asked else []
    tuning.wind_up()
    for request in requests:
        tuning.tell(request, noisy(request), 1.0)
    assert not drive(tuning) and tuning.summary().runs == asked
