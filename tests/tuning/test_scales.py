"""Tuning on values that are zero, negative or real."""

import math
import random
from dataclasses import replace
from statistics import fmean

import pytest

from solvers.objectives.makespan import MAKESPAN
from solvers.problems.opaque import OPAQUE
from tests.tuning.test_journal import load
from tests.tuning.toys import OMITTING, TOY, drive, exact, excess
from tuning.settings import TuneSettings
from tuning.tuners import make_tuner

SPACE = {"rate": [0.01, 0.1, 0.5], "size": [10, 35]}
BEST = {"rate": 0.01, "size": 10}


def tune(values, scale, method="race", journal=None, order=None, runs=120):
    objective = replace(MAKESPAN, scale=scale, decimals=3)
    settings = TuneSettings(method=method, runs=runs, space=SPACE)
    tuner = make_tuner(TOY, {}, settings, 6, journal, "toy", objective)
    return drive(tuner, values, order), tuner.summary()


def negative(request):
    return excess(request.params) * 10 ** (request.instance % 3) - 5000


def small(request):
    return excess(request.params) / 1000


def tardy(request):
    """One instance prefers what all others do not, and has a best value of 0. One always ties."""
    if request.instance < 2:
        return request.instance * (request.params["size"] == 10) * 3
    return 1000 + round(20 * excess(request.params))


def tiny(request):
    return tardy(request) + 0.001


@pytest.mark.parametrize("method", ["race", "taguchi", "random"])
@pytest.mark.parametrize(
    ("values", "declared", "scale"),
    [
        (negative, "auto", "rdi"),
        (negative, "rpd", "rdi"),
        (small, "rpd", "rpd"),
        (tardy, "rdi", "rdi"),
        (tiny, "auto", "rdi"),
        (exact, "auto", "rpd"),
    ],
)
def test_the_best_settings_win(method, values, declared, scale):
    _, tuned = tune(values, declared, method)
    assert {name: tuned.params[name] for name in BEST} == BEST and tuned.scale == scale
    assert next(iter(tuned.importances)) == "rate"
    assert tuned.trials[tuned.best_trial].score < 0
    assert all(math.isfinite(effect.signal_to_noise) for effect in tuned.effects)


def test_scores_are_points_of_the_final_index_in_the_journal_too(tmp_path):
    asked, tuned = tune(tardy, "rdi", "random", tmp_path / "journal")

    def index(request):
        values = [tardy(each) for each in asked if each.instance == request.instance]
        return 100 * (tardy(request) - min(values)) / (max(values) - min(values) or 1)

    means = [fmean(index(r) for r in asked if r.trial == each.number) for each in tuned.trials]
    expected = pytest.approx([mean - means[0] for mean in means])
    assert len(means) == 6 and [trial.score for trial in tuned.trials] == expected
    trials = load(tmp_path / "journal").trials
    assert [trial.user_attrs["measured_score"] for trial in trials] == expected


def test_the_order_of_results_does_not_move_the_index():
    assert tune(tiny, "auto", order=1)[1] == tune(tiny, "auto", order=2)[1]


@pytest.mark.parametrize("method", ["race", "taguchi", "random"])
@pytest.mark.parametrize("scale", ["auto", "rpd"])
@pytest.mark.parametrize(
    ("good", "bad"), [(1e-300, 1e299), (5e-324, 1.79e308), (-3.5, 1.79e308), (-1.79e308, 1e299)]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_finite_values_give_finite_scores(method, scale, good, bad):
    def values(request):
        return good if request.params.items() >= BEST.items() else bad

    for order in (values, lambda request: bad if values(request) == good else good):
        _, tuned = tune(order, scale, method, runs=70)
        numbers = [each.score for each in tuned.trials] + [*tuned.importances.values()]
        numbers += [
            number for each in tuned.effects for number in (each.signal_to_noise, each.mean)
        ]
        assert all(math.isfinite(number) for number in numbers if number is not None)
        assert (tuned.params.items() >= BEST.items()) == (order is values)


@pytest.mark.parametrize("method", ["race", "random"])
def test_a_penalty_does_not_make_the_other_values_tie(method):
    def values(request):
        return 1.79e308 if request.params["rate"] == 0.1 else exact(request)

    assert tune(values, "auto", method)[1].params.items() >= BEST.items()


def miss(params):
    return (
        (params["x"] - 3) ** 2 + (params["y"] + 2) ** 2 / 4 + {"p": 4, "q": 0, "r": 9}[params["a"]]
    )


@pytest.mark.parametrize(
    ("cost", "seed"),
    [
        (
            lambda far, request: far - 5 - request.instance,
            7,
        ),  # it stretches the index of late rungs
        (lambda far, request: 1e9 if request.params["x"] < -5 else 100 + far, 1),
        (lambda far, request: 2 ** (far / 5), 1),
    ],
    ids=["negative", "penalty", "heavy tail"],
)
def test_the_costs_that_programs_give_lead_to_the_optimum(cost, seed):
    def value(request):
        luck = random.Random(f"{request.params} {request.seed}").random()
        return cost(miss(request.params) + luck, request)

    wide = {"low": -10.0, "high": 10.0}
    settings = TuneSettings(runs=500, space={"x": wide, "y": wide, "a": ["p", "q", "r"]}, seed=seed)
    drive(tuner := make_tuner(OMITTING, {}, settings, 9, None, "toy", OPAQUE.objective), value)
    assert miss(tuner.summary().params) < 0.5
