"""Starting configurations, and what a tuning is measured against."""

import pytest

from solvers.errors import InputError
from tests.tuning.test_dependent_spaces import ANTS, space_of
from tests.tuning.test_journal import load
from tests.tuning.toys import PROGRAM, TOY, drive, exact, tuner

METHODS = ["race", "random", "taguchi"]
OPTIMUM = {"rate": 0.01, "size": 10, "rule": "hot", "heat": 2}


def by_ants(request):
    return 100 + request.params["ants"]


@pytest.mark.parametrize("method", METHODS)
def test_starts_come_right_after_the_defaults_and_once_each(method):
    start = [{"size": 7}, {}, OPTIMUM, {"size": "7", "heat": None, "groups": 1}]
    tuning = tuner(start=start, method=method, runs=120, parallel=1)
    trials = {request.trial: request.params for request in drive(tuning, exact)}
    defaults = TOY.resolve({})
    assert list(trials.values())[:3] == [defaults, defaults | {"size": 7}, defaults | OPTIMUM]
    assert list(trials.values()).count(trials[1]) == 1
    assert method == "taguchi" or tuning.summary().params.items() >= OPTIMUM.items()


def test_starts_that_got_no_run_are_counted():
    drive(tuning := tuner(start=[{"size": size} for size in range(1, 6)], runs=14))
    assert "No runs were left for 3 of the starting configurations." in tuning.summary().notes


@pytest.mark.parametrize(
    ("defaults", "start", "kind", "baseline"),
    [
        ({"rule": "as", "ants": 9}, [{"ants": 2}], "defaults", {"rule": "as", "ants": 9}),
        ({"rule": "ras", "ants": 9}, [{"ants": 2}], "start", {"rule": "ras", "ants": 2}),
        ({"rule": "ras", "ants": 9}, [], "none", None),
        ({}, [], "none", None),
    ],
)
def test_the_defaults_are_the_baseline_if_no_active_parameter_lacks_one(
    defaults, start, kind, baseline
):
    space = space_of(ANTS, fixed=defaults, start=start)
    assert (space.baseline_kind, space.baseline) == (kind, baseline)
    assert space.locate(space.example) is not None


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("failing", [False, True])
@pytest.mark.parametrize(
    ("start", "called"),
    [([], "trial 0"), ([{"rule": "as", "ants": 1}], "the first starting configuration")],
)
def test_without_defaults_nothing_speaks_of_them(method, failing, start, called, tmp_path):
    tuning = tuner(PROGRAM, space=ANTS, start=start, method=method, runs=60, journal=tmp_path / "j")
    drive(tuning, (lambda request: None) if failing else by_ants)
    tuned, meaning = tuning.summary(), load(tmp_path / "j").user_attrs["value"]
    assert "default" not in meaning + " ".join(tuned.notes)
    assert called in meaning and ("there is no baseline" in meaning) == (not start)
    if failing:
        assert f"Every run failed, so the settings are those of {called}." in tuned.notes
    else:
        assert tuned.trials[0].score == 0
        assert not start or tuned.trials[0].params == start[0]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"rule": "as", "ant": 3}, "there is no parameter 'ant'. Did you mean 'ants'"),
        ({"ants": 3}, "rule is active and has no default"),
        ({"rule": "mmas", "ants": 3}, "rule must be one of 'as'; 'ras', not 'mmas'"),
        ({"rule": "as"}, "it leaves out ants, whose default 50 is outside the space"),
        ({"rule": "as", "ants": 2.5}, "ants must be a whole number from 1 to 20, not 2.5"),
        ({"rule": "as", "ants": [2]}, "ants must be a number, text"),
        ({"rule": "ras", "ants": 6, "rank": 7}, "rank must be a whole number from 1 to 6, not 7"),
        ({"rule": "as", "ants": 6, "rank": 2}, "rank is inactive"),
        ({"rule": "as", "ants": 6, "time": 2}, "time is not tuned"),
        ({"rule": "as", "ants": 13}, "it breaks the constraint 'ants != 13'"),
    ],
)
def test_a_mistaken_start_is_named(start, message):
    starts = [{"rule": "as", "ants": 1}, start]
    with pytest.raises(InputError, match=rf"^start\[1\]: {message}"):
        space_of(ANTS, fixed={"ants": 50, "time": 1}, start=starts, constraints=["ants != 13"])
