import math
from collections import Counter

import numpy as np
import pytest

from solvers.catalog import built_in_solver
from tests.tuning.toys import PROGRAM, drive, tuner

FACTORS = {name: [1, 2, 3] for name in "abcd"}
DEFAULTS = dict.fromkeys("abcd", 1)
BEST = {"a": 2, "b": 3, "c": 1, "d": 1}  # not a row of L9


def additive(request):
    misses = (weight * abs(request.params[n] - BEST[n]) for weight, n in enumerate("abcd", 1))
    return (1000 + 10 * sum(misses)) * 10**request.instance + request.seed % 3


def run(makespan=additive, **settings):
    taguchi = tuner(PROGRAM, DEFAULTS, 3, method="taguchi", space=FACTORS, runs=120, **settings)
    return drive(taguchi, makespan), taguchi.summary()


def test_it_finds_the_best_levels_although_no_row_has_them():
    _, tuned = run()
    assert tuned.params == BEST and tuned.best_trial == 9
    assert {e.factor: int(e.level) for e in tuned.effects if e.chosen} == BEST
    assert list(tuned.importances) == ["d", "c", "b", "a"]


def test_ratios_and_means_follow_their_definitions():
    asked, tuned = run()
    rows = [request for request in asked if request.trial < 9]
    best = {at: min(additive(r) for r in rows if r.instance == at) for at in range(3)}
    assert len(tuned.effects) == 12
    for effect in tuned.effects:
        trials = {r.trial for r in rows if r.params[effect.factor] == int(effect.level)}
        responses = [[additive(r) / best[r.instance] for r in rows if r.trial == t] for t in trials]
        ratios = [-10 * math.log10(np.mean(np.square(each))) for each in responses]
        assert effect.signal_to_noise == pytest.approx(np.mean(ratios))
        assert effect.mean == pytest.approx(100 * (np.mean(responses) - 1))


def test_best_levels_that_fail_or_are_forbidden_give_way_to_the_best_row():
    failing = run(lambda request: None if request.params == BEST else additive(request))
    forbidden = run(constraints=["not (a == 2 and b == 3 and d == 1)"])
    for _, tuned in (failing, forbidden):
        assert tuned.params == {"a": 2, "b": 3, "c": 1, "d": 2}
        assert "the best row won" in " ".join(tuned.notes)


def test_ica_gets_the_papers_factors_and_levels_with_equal_runs_for_each_row():
    taguchi = tuner(built_in_solver("ica"), method="taguchi", runs=200)
    asked = drive(taguchi, lambda request: 100)
    levels = {}
    for effect in taguchi.summary().effects:
        levels.setdefault(effect.factor, []).append(effect.level)
    assert levels == {
        "decades,population": ["200, 50", "100, 100", "50, 200"],
        "imperialists": ["3", "4", "5"],
        "xi": ["0.1", "0.15", "0.2"],
        "revolution": ["0.2", "0.3", "0.4"],
    }
    runs = Counter(request.trial for request in asked)
    assert [runs[trial] for trial in range(1, 10)] == [20] * 9
