import random
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from tests.tuning.toys import PROGRAM, drive, excess, noisy, tuner
from tuning.cells import FINALS, Cells
from tuning.paired import clearly_worse
from tuning.protocol import Trial, Tuned


@pytest.fixture(scope="module")
def race():
    tuning = tuner(runs=700)
    return drive(tuning), tuning.summary()


def split(asked):
    """The search's requests and the finals'."""
    first_final = asked[0].seed + FINALS
    return [r for r in asked if r.seed < first_final], [r for r in asked if r.seed >= first_final]


def test_it_comes_close_to_the_optimum_under_noise_of_one_percent(race):
    asked, tuned = race
    assert excess(tuned.params) < 0.25 and len(asked) > 690
    assert tuned.trials[tuned.best_trial].score == pytest.approx(-5.1, abs=0.6)
    assert tuned.progress[-1][1] == tuned.trials[tuned.best_trial].score


def test_importances_rank_the_parameters_by_their_true_effect(race):
    importances = race[1].importances
    assert next(iter(importances)) == "rate" and importances["idle"] < 0.05
    assert sum(importances.values()) == pytest.approx(1)


def test_trials_take_turns_on_the_cells_of_trial_0_and_good_ones_meet_more(race):
    cells, gaps = defaultdict(list), {}
    for request in split(race[0])[0]:
        cells[request.trial].append((request.instance, request.seed))
        gaps[request.trial] = excess(request.params)
    assert all(len(set(each)) == len(each) and {*each} <= {*cells[0]} for each in cells.values())
    assert {each[0][0] for each in cells.values()} == set(range(10))
    assert all(len(cells[trial]) <= 4 for trial in cells if trial and gaps[trial] > 3)
    assert max(len(cells[trial]) for trial in cells if gaps[trial] < 0.5) >= 8


def test_finalists_and_the_defaults_meet_on_fresh_seeds(race):
    asked, tuned = race
    search, finals = split(asked)
    finalists = {trial.number for trial in tuned.trials if trial.state in ("finalist", "best")}
    assert {request.trial for request in finals} == finalists > {0}
    assert not {request.seed for request in search} & {request.seed for request in finals}


def test_a_larger_cap_repeats_the_search_and_goes_on(race):
    longer = split(race[0])[0]
    for runs in (30, 150):
        search, _ = split(drive(tuner(runs=runs)))
        assert search == longer[: len(search)] and len(search) > 0.6 * runs


def test_a_race_that_is_short_of_time_still_holds_finals():
    tuning, asked = tuner(runs=10**6, parallel=4), []
    while requests := tuning.ask():
        asked += requests
        for request in requests:
            tuning.tell(request, noisy(request))
        if len(asked) > 300:
            tuning.wind_up()
        elif len(asked) > 150:
            tuning.hurry()
    (search, finals), tuned = split(asked), tuning.summary()
    assert 150 < len(search) < 220 and asked == search + finals and tuned.finished
    assert {0, tuned.best_trial} < {request.trial for request in finals}
    assert f"The search ended after {len(search)} runs" in tuned.notes[0]


def test_a_score_stays_as_it_is_once_its_trial_is_dropped():
    tuning, first_seen = tuner(runs=300), {}
    while requests := tuning.ask():
        for request in requests:
            tuning.tell(request, round(1e4 * (100 + excess(request.params))) + request.seed % 999)
        for trial in tuning.summary().trials:
            if trial.state == "dropped":
                assert first_seen.setdefault(trial.number, trial.score) == trial.score
    assert len(first_seen) > 20


def test_a_trial_that_was_only_lucky_in_the_search_loses_the_finals():
    def makespan(request):
        fresh = request.seed >= Cells(10, 1).seed(FINALS)
        luck = random.Random(f"{request.trial} {request.seed}").randrange(10)
        return luck + {"old": 1000, "lucky": 1030 if fresh else 990}[request.params["x"]]

    tuning = tuner(PROGRAM, {"x": "old"}, space={"x": ["old", "lucky"]}, runs=200)
    drive(tuning, makespan)
    assert tuning.summary().params == {"x": "old"}


def test_a_small_space_is_tried_once_and_the_race_ends_when_it_is_settled():
    tuning = tuner(PROGRAM, {"x": 1, "y": 1}, space={"x": [1, 2, 3], "y": [1, 2]}, runs=10**6)
    asked = drive(tuning, lambda r: 100 - 5 * r.params["x"] + 3 * r.params["y"])
    tuned = tuning.summary()
    assert len(tuned.trials) == 6 and len(asked) < 300 and tuned.params == {"x": 3, "y": 1}


def test_close_rivals_in_a_small_space_get_the_runs():
    def makespan(request):
        luck = random.Random(f"{request.trial} {request.seed}").gauss(0, 100)
        return round(10_000 + luck + {1: 300, 2: 20, 3: 0, 4: 40}[request.params["x"]])

    tuning = tuner(PROGRAM, {"x": 1}, space={"x": [1, 2, 3, 4]}, runs=2000)
    drive(tuning, makespan)
    tuned = tuning.summary()
    assert tuned.params == {"x": 3} and tuned.trials[tuned.best_trial].runs > 40


def test_a_race_with_more_trials_than_the_model_holds_stays_on_course(monkeypatch):
    monkeypatch.setattr("tuning.judge.CAPACITY", 40)
    drive(tuning := tuner(runs=900))
    tuned = tuning.summary()
    assert len(tuned.trials) > 100 and excess(tuned.params) < 0.4


def test_the_paired_test_keeps_its_level_and_agrees_with_scipy_on_many_pairs():
    rng = np.random.default_rng(0)
    alarms = [clearly_worse(rng.normal(0, 2**0.5, 4), 1.0) for _ in range(2000)]
    assert 0.01 < np.mean(alarms) <= 0.05
    for shift in np.linspace(0, 0.3, 20):
        gaps = rng.normal(shift, 2**0.5, 400)
        p = stats.ttest_1samp(gaps, 0, alternative="greater").pvalue
        assert clearly_worse(gaps, 1.0) == (p < 0.05) or abs(p - 0.05) < 0.002
    assert not clearly_worse(np.zeros(13), 1e-4) and clearly_worse(np.ones(4), 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_first_cells_spread_over_the_instances_and_a_pass_meets_each_once(seed):
    order = [Cells(40, seed).instance(cell) for cell in range(40)]
    assert sorted(order) == list(range(40)) and len({at // 10 for at in order[:4]}) >= 3


def test_when_every_finalist_fails_on_fresh_seeds_another_trial_wins():
    fresh = Cells(10, 1).seed(FINALS)
    drive(tuning := tuner(runs=200), lambda r: None if r.seed >= fresh else noisy(r))
    tuned = tuning.summary()
    assert tuned.trials[tuned.best_trial].state == "best" and excess(tuned.params) < 2


def test_a_long_race_widens_and_still_ignores_the_order_of_results():
    def outcome(order):
        tuning = tuner(runs=550, parallel=4)
        return drive(tuning, order=order), tuning.summary()

    tuning, widths = tuner(runs=550, parallel=4), []
    while requests := tuning.ask():
        widths.append(len(requests))
        for request in requests:
            tuning.tell(request, noisy(request))
    assert max(widths) > 4 * widths[0]
    asked, tuned = outcome(None)
    assert outcome(1) == (asked, tuned)
    assert len(asked) == tuned.runs <= 550
    assert "running" not in {trial.state for trial in tuned.trials}


def test_importances_from_too_few_trials_say_so(race):
    drive(tuning := tuner(runs=70))
    assert tuning.summary().importances and "are too few" in " ".join(tuning.summary().notes)
    assert "too few" not in " ".join(race[1].notes)


def test_the_ranking_puts_no_lucky_trial_above_a_finalist_that_beat_the_defaults():
    states = [
        "finalist",
        "dropped",
        "finalist",
        "best",
        "failed",
        "dropped",
        "finalist",
        "screened",
    ]
    scores = [0.0, -9.0, -1.0, -2.0, None, 3.0, 0.5, None]
    runs = [90, 2, 20, 30, 2, 4, 20, 0]
    trials = [Trial(n, {}, *each) for n, each in enumerate(zip(states, runs, scores, strict=True))]
    ranking = Tuned(True, 0, {}, [], 3, trials).ranking()
    assert [trial.number for trial in ranking] == [3, 2, 1, 0, 6, 5, 7, 4]
