"""`work:` and shortened runs."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tuning.toys import PROGRAM, drive, excess, noisy, tuner
from tuning.cells import FINALS, Cells

FRESH = Cells(10, 1).seed(FINALS)


def foretelling(request):
    """A shortened run is a fifth worse, whatever the configuration."""
    return round(noisy(request) * (1 if request.share == 1 else 1.2))


@pytest.fixture(scope="module")
def race():
    tuning = tuner(work=300)
    return drive(tuning, foretelling), tuning.summary()


def test_hopeless_trials_get_only_shortened_runs_which_count_as_their_share(race):
    asked, tuned = race
    assert 290 < tuned.work == sum(each.share for each in asked) <= 300 < tuned.runs == len(asked)
    gaps = {each.trial: excess(each.params) for each in asked}
    screened = [each for each in tuned.trials[13:] if each.short_runs]
    held, passed = ([gaps[t.number] for t in screened if bool(t.runs) == whole] for whole in (0, 1))
    assert len(held) > 10 and sum(held) / len(held) > 1.3 * sum(passed) / len(passed)
    assert excess(tuned.params) < 0.4


def test_a_shortened_run_gives_no_score_and_the_finals_are_whole(race):
    asked, tuned = race
    assert {each.share for each in asked if each.seed >= FRESH} == {1}
    assert {(t.state, t.score) for t in tuned.trials if not t.runs} == {("screened", None)}
    assert max(each.score or 0 for each in tuned.trials) < 8  # a shortened run would give 20


def test_more_work_repeats_the_search_and_goes_on(race):
    longer = [each for each in race[0] if each.seed < FRESH]
    search = [each for each in drive(tuner(work=100), foretelling) if each.seed < FRESH]
    assert search == longer[: len(search)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sampler", [None, "tpe"])
def test_annealing_is_not_tuned_into_a_greedy_search(sampler, seed):
    def value(request):
        heat, size = request.params["heat"], request.params["size"]
        luck = random.Random(f"{request.trial} {request.seed} {request.share}").gauss(0, 0.3)
        late = 3 * (heat - 0.9) ** 2 + 2 * (size - 0.3) ** 2
        return round(100 * (100 + late + luck + 30 * heat * (request.share < 1)))

    space = {name: {"low": 0.0, "high": 1.0} for name in ("heat", "size")}
    options = {"space": space, "work": 150, "seed": seed, "sampler": sampler}
    drive(tuning := tuner(PROGRAM, {"heat": 0.1, "size": 0.5}, **options), value)
    assert tuning.summary().params["heat"] > 0.7
    assert "told too little about whole ones" in " ".join(tuning.summary().notes)


def test_a_shortened_run_that_fails_counts_against_no_one():
    tuning = tuner(work=120)
    asked = drive(tuning, lambda request: noisy(request) if request.share == 1 else None)
    tuned = tuning.summary()
    assert "failed" not in {each.state for each in tuned.trials} and excess(tuned.params) < 2
    assert (
        sum(each.share < 1 for each in asked) < 12 + 4 * 16 and "had failed where" in tuned.notes[0]
    )


def test_in_a_small_space_those_that_were_held_back_get_whole_runs_in_the_end():
    def value(request):
        x = request.params["x"]
        return 100 if x == 37 and request.share == 1 else 110 + x

    tuning = tuner(PROGRAM, {"x": 1}, space={"x": {"low": 1, "high": 40}}, work=400)
    drive(tuning, value)
    assert tuning.summary().params == {"x": 37}


def test_a_trial_that_was_screened_out_can_be_proposed_again():
    def value(request):
        x = request.params["x"]
        misleading = request.share < 1 and x > 280
        return 1000 + 2000 * misleading + abs(x - 290) * 5

    space = {"x": {"low": 1, "high": 300}}
    tuning = tuner(PROGRAM, {"x": 1}, space=space, work=250)
    asked = drive(tuning, value)
    misjudged = {r.trial for r in asked if r.share < 1 and r.params["x"] == 290 and r.trial > 12}
    assert tuning.summary().best_trial in misjudged
    assert len({(each.trial, each.seed, each.share) for each in asked}) == len(asked)


@pytest.mark.parametrize("method", ["race", "random", "taguchi"])
@settings(max_examples=8)
@given(work=st.integers(1, 60), runs=st.none() | st.integers(20, 80))
def test_no_cap_is_passed_and_only_a_race_shortens(method, work, runs):
    work += 19 * (method == "taguchi")
    asked = drive(tuner(method=method, work=work, runs=runs), foretelling, order=work)
    assert 0 < sum(each.share for each in asked) <= work and len(asked) <= (runs or 8 * work)
    assert len({(each.trial, each.seed, each.share) for each in asked}) == len(asked)
    assert method == "race" or {each.share for each in asked} == {1}


def test_without_work_no_run_is_shortened():
    assert {each.share for each in drive(tuner(runs=60))} == {1}
