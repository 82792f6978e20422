"""What holds for every method."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tuning.toys import PROGRAM, TOY, busy_share, drive, exact, excess, noisy, tuner

pytestmark = pytest.mark.parametrize("method", ["race", "random", "taguchi"])


def test_the_order_of_results_changes_nothing(method):
    def outcome(order, seed=1):
        tuning = tuner(method=method, runs=200, seed=seed)
        return drive(tuning, order=order), tuning.summary()

    assert outcome(None) == outcome(1) == outcome(2)
    assert outcome(None)[0] != outcome(None, seed=2)[0]


@settings(max_examples=12)
@given(runs=st.integers(1, 90), instances=st.integers(1, 30), parallel=st.integers(1, 20))
def test_requests_are_valid_distinct_and_within_the_cap(method, runs, instances, parallel):
    runs += 19 * (method == "taguchi")
    options = {"runs": runs, "parallel": parallel, "constraints": ["size * rate < 18"]}
    tuning = tuner(instances=instances, method=method, **options)
    asked, tuned = drive(tuning, order=runs), tuning.summary()
    assert 0 < len(asked) == tuned.runs == sum(trial.runs for trial in tuned.trials) <= runs
    assert len({(r.trial, r.instance, r.seed) for r in asked}) == len(asked)
    assert len({(r.trial, str(r.params)) for r in asked}) == len({str(r.params) for r in asked})
    for request in asked:
        assert request.params == TOY.resolve(request.params)
        assert request.params["size"] * request.params["rate"] < 18
        assert 0 <= request.instance < instances and 10**6 <= request.seed < 2**31
    assert (asked[0].trial, asked[0].params) == (0, TOY.resolve({}))
    assert [trial.number for trial in tuned.trials if trial.state == "best"] == [tuned.best_trial]
    assert tuned.finished and "running" not in {trial.state for trial in tuned.trials}


def test_scores_are_percent_against_the_defaults_whatever_the_scale_and_the_runs(method):
    drive(tuning := tuner(method=method, runs=250), exact)
    defaults = TOY.resolve({})
    for trial in tuning.summary().trials:
        expected = 100 * ((100 + excess(defaults | trial.params)) / (100 + excess(defaults)) - 1)
        assert trial.score == pytest.approx(expected, abs=0.01)


def test_defaults_outside_the_space_are_trial_0(method):
    tuning = tuner(method=method, runs=100, space={"size": {"low": 5, "high": 15}})
    asked = drive(tuning, exact)
    assert {request.params["size"] for request in asked if request.trial == 0} == {35}
    assert tuning.summary().params["size"] == 10


def test_defaults_that_break_a_constraint_cannot_win(method):
    options = {"space": {"x": [1, 2, 3]}, "constraints": ["x > 1"], "runs": 100}
    drive(tuning := tuner(PROGRAM, {"x": 1}, method=method, **options), lambda r: r.params["x"])
    assert tuning.summary().params == {"x": 2}


@pytest.mark.parametrize("makespan", [0, 7])
def test_when_all_tie_there_is_nothing_to_report(method, makespan):
    drive(tuning := tuner(method=method, runs=100), lambda request: makespan)
    tuned = tuning.summary()
    assert {trial.score for trial in tuned.trials} == {0} and not tuned.importances
    assert tuned.best_trial == 0


def test_failing_configurations_lose_even_if_they_are_the_defaults(method):
    def makespan(request):
        if request.params["rule"] == "plain":
            return None if request.instance % 2 else 1
        return noisy(request)

    drive(tuning := tuner(method=method, runs=200), makespan)
    tuned = tuning.summary()
    assert tuned.params["rule"] != "plain" and "defaults failed" in " ".join(tuned.notes)
    assert (tuned.trials[0].state, tuned.trials[0].score) == ("failed", None)
    assert abs(tuned.trials[tuned.best_trial].score) < 20


def test_an_instance_on_which_everything_fails_counts_against_no_one(method):
    tuning = tuner(instances=3, method=method, runs=200)
    drive(tuning, lambda request: exact(request) if request.instance else None)
    tuned = tuning.summary()
    assert "failed" not in {trial.state for trial in tuned.trials} and excess(tuned.params) < 2


def test_a_solver_that_always_fails_ends_with_the_defaults(method):
    drive(tuning := tuner(method=method, runs=100), lambda request: None)
    tuned = tuning.summary()
    assert (tuned.params, tuned.best_trial) == (TOY.resolve({}), None)
    assert "Every run failed" in " ".join(tuned.notes)


@pytest.mark.parametrize("told", [0, 3, 70, 180])
def test_winding_up_asks_for_nothing_more(method, told):
    tuning, waiting = tuner(method=method, runs=200, parallel=4), []
    for _ in range(told):
        waiting += tuning.ask()
        tuning.tell(request := waiting.pop(0), noisy(request))
        assert not tuning.summary().finished
    tuning.wind_up()
    for request in waiting:
        assert not tuning.ask() and not tuning.done
        tuning.tell(request, noisy(request))
    tuned = tuning.summary()
    assert tuning.done and not tuning.ask() and tuned.runs == told + len(waiting)
    assert told < 70 or excess(tuned.params) < excess(TOY.resolve({}))


def test_32_workers_stay_busy(method):
    rng = random.Random(0)
    share = busy_share(tuner(method=method, runs=1000), 32, lambda _: rng.uniform(0.07, 0.13))
    assert share > 0.93
