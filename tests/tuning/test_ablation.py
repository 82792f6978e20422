import random
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from solvers.objectives.makespan import MAKESPAN
from tests.tuning.toys import PROGRAM, TOY, drive, exact, excess, tuner
from tuning.protocol import Tuned
from tuning.settings import TuneSettings
from tuning.tuners import check_tuning, make_ablation

WINNER = TOY.resolve({"rate": 0.01, "size": 10, "rule": "hot", "heat": 2, "idle": 0.9})


def ablate(winner, value, solver=TOY, fixed=None, order=None, **settings):
    settings = TuneSettings(**settings)
    space, tuned = check_tuning(solver, fixed or {}, settings), Tuned(True, 400, winner, [], 1)
    ablation = make_ablation(space, settings, tuned, 10, MAKESPAN)
    return drive(ablation, value, order), ablation.summary()


def test_the_greatest_gain_comes_first_and_the_gains_add_up():
    path = ablate(WINNER, exact)[1].path
    assert [[*each.after] for each in path] == [["rate"], ["size"], ["rule"], ["heat"], ["idle"]]
    assert (path[0].before, path[0].after) == ({"rate": 0.5}, {"rate": 0.01})
    params, score = TOY.resolve({}), 0
    for change in path:
        params = params | change.after
        truth = 100 * ((100 + excess(params)) / (100 + excess(TOY.resolve({}))) - 1)
        assert (change.score, change.gain) == pytest.approx((truth, score - truth), abs=1e-3)
        score = truth
    assert params == WINNER


def test_figures_come_from_runs_that_chose_nothing_and_match_scipy():
    def value(request):
        return exact(request) * (
            1 + random.Random(f"{request.params} {request.seed}").random() / 50
        )

    asked, ablation = ablate(WINNER, value)
    assert ablate(WINNER, value, order=1) == (asked, ablation)
    assert not {each.seed for each in asked} & {each.seed for each in drive(tuner(runs=60))}
    trials = [0, *(each.trial for each in ablation.path)]
    choosing = {each.seed for each in asked if each.trial not in trials}
    logs = [
        np.log([value(each) for each in asked if each.trial == n and each.seed not in choosing])
        for n in trials
    ]
    for change, (before, after) in zip(ablation.path, pairwise(logs), strict=True):
        level = np.exp((after - logs[0]).mean())
        ends = stats.ttest_rel(before, after).confidence_interval()
        assert change.runs == len(after) == 16 and change.score == pytest.approx(100 * (level - 1))
        assert (change.low, change.high) == pytest.approx(100 * level * np.expm1(ends))


def test_no_step_breaks_a_constraint_or_a_range():
    space = {"ants": {"low": 1, "high": 50}, "rank": {"low": 1, "high": "ants", "whole": True}}
    space |= {"a": [0, 1], "b": [0, 1]}
    defaults, winner = (
        {"ants": 40, "rank": 30, "a": 0, "b": 0},
        {"ants": 5, "rank": 2, "a": 1, "b": 1},
    )
    asked, ablation = ablate(
        winner,
        lambda r: 99 + r.params["ants"],
        PROGRAM,
        defaults,
        space=space,
        constraints=["a == b"],
    )
    assert [sorted(each.after) for each in ablation.path] == [["rank"], ["ants"], ["a", "b"]]
    assert all(
        r.params["rank"] <= r.params["ants"] and r.params["a"] == r.params["b"] for r in asked
    )


def test_a_parameter_without_a_default_comes_with_the_change_that_makes_it_active():
    space = {"rule": ["as", "ras"], "rank": {"values": [2, 6], "when": "rule == 'ras'"}}
    winner = {"rule": "ras", "rank": 6}
    (change,) = ablate(winner, lambda r: 9, PROGRAM, {"rule": "as"}, space=space)[1].path
    assert (change.before, change.after) == ({"rule": "as"}, winner)


def test_a_change_that_fails_alone_comes_later():
    def value(request):
        return (
            None if request.params["rate"] < 0.1 and request.params["size"] > 10 else exact(request)
        )

    path = ablate(WINNER, value)[1].path
    assert [*path[0].after] == ["size"] and None not in [each.gain for each in path]


def test_a_failing_baseline_gives_no_figures():
    path = ablate(WINNER, lambda request: exact(request) if request.trial else None)[1].path
    assert len(path) == 5 and {each.gain for each in path} == {None}


def test_a_winner_that_is_the_baseline_takes_no_run():
    asked, ablation = ablate(TOY.resolve({}), exact)
    assert not asked and not ablation.path and "is the baseline" in ablation.notes[0]
