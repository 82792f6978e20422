"""Any Optuna sampler proposes for the race."""

import optuna
import pytest

from solvers.errors import InputError
from tests.tuning.toys import PROGRAM, TOY, drive, exact, excess, noisy, tuner
from tuning.samplers import find_sampler

SAMPLERS = ["tpe", "cmaes", "qmc", "optuna.samplers:NSGAIISampler"]
KNOTTY = {
    "decades,population": [[200, 50], [100, 100], [50, 200]],
    "rule": ["as", "ras"],
    "ants": {"low": 1, "high": 30},
    "rank": {"low": 1, "high": "ants", "whole": True, "when": "rule == 'ras'"},
    "rho": {"low": 0.0, "high": 1.0, "digits": 1},
}


class Spy(optuna.samplers.RandomSampler):
    def before_trial(self, study, trial):
        Spy.study = study
        Spy.complete.append(len(study.get_trials(False, [optuna.trial.TrialState.COMPLETE])))


class Stubborn(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        return distribution.choices[0] if name == "rule" else distribution.low


class Wild(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        return 99


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_space_holds_and_the_order_of_results_changes_nothing(sampler):
    def outcome(order, seed=1):
        options = {"constraints": ["ants * population < 2500"], "work": 70, "parallel": 4}
        tuning = tuner(PROGRAM, space=KNOTTY, sampler=sampler, seed=seed, **options)
        asked = drive(tuning, lambda r: 100 + r.params["ants"] + r.seed % 3, order)
        return asked, tuning.summary()

    asked, tuned = outcome(None)
    assert outcome(1) == (asked, tuned)
    tried = list({each.trial: each.params for each in asked}.values())
    assert len({str(each) for each in tried}) == len(tried) > 15
    assert tried[1:5] != list({r.trial: r.params for r in outcome(None, 2)[0]}.values())[1:5]
    for each in tried:
        assert (
            each["decades"] * each["population"] == 10_000 > 4 * each["ants"] * each["population"]
        )
        assert ("rank" in each) == (each["rule"] == "ras") and each.get("rank", 0) <= each["ants"]
        assert each["rho"] == round(each["rho"], 1)


def test_a_sampler_sees_finished_trials_with_what_was_run_and_comparable_scores():
    Spy.complete = []
    drive(tuning := tuner(sampler=f"{__name__}:Spy", runs=250, parallel=4), exact)
    tuned, defaults = tuning.summary(), TOY.resolve({})
    assert all(complete >= number - 16 for number, complete in enumerate(Spy.complete))
    assert len({trial.runs for trial in tuned.trials}) > 3
    for ours, seen in zip(tuned.trials, Spy.study.trials, strict=True):
        truth = 100 * ((100 + excess(defaults | seen.params)) / (100 + excess(defaults)) - 1)
        assert seen.value == pytest.approx(truth, abs=0.01)
        assert seen.params.items() <= ours.params.items()


def test_a_sampler_sees_a_trial_that_was_screened_out_as_pruned():
    Spy.complete = []
    drive(tuning := tuner(sampler=f"{__name__}:Spy", work=120), noisy)
    held = [each for each in tuning.summary().trials if each.state == "screened"]
    seen = [Spy.study.trials[each.number] for each in held]
    assert len(held) > 10 and {(each.state.name, each.value) for each in seen} == {("PRUNED", None)}


def test_tpe_learns_from_the_race():
    drive(tuning := tuner(sampler="tpe", runs=300, parallel=4))
    gaps = [excess(TOY.resolve(each.params)) for each in tuning.summary().trials]
    assert sum(gaps[-30:]) / 30 < 0.5 * sum(gaps[1:11]) / 10
    assert excess(tuning.summary().params) < 1.2


def test_a_sampler_that_repeats_itself_is_helped_out_and_named():
    drive(tuning := tuner(sampler=f"{__name__}:Stubborn", runs=40))
    assert len(tuning.summary().trials) > 8
    assert "were drawn at random" in " ".join(tuning.summary().notes)


def test_a_sampler_may_think_that_it_has_finished():
    options = {"space": {"x": [1, 2, 3]}, "sampler": "optuna.samplers:BruteForceSampler"}
    drive(tuning := tuner(PROGRAM, {"x": 1}, runs=60, **options), lambda r: 9 - r.params["x"])
    assert tuning.summary().params == {"x": 3}


def test_a_value_outside_the_space_is_the_samplers_fault():
    with pytest.raises(InputError, match=r"sampler Wild failed .* must be from 0.001 to 1.*not 99"):
        drive(tuner(sampler=f"{__name__}:Wild", runs=40))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tpee", "no sampler 'tpee'. Did you mean 'tpe'"),
        ("no_such_module:X", "no_such_module cannot be imported"),
        ("missing.py:X", "missing.py cannot be imported"),
        ("optuna.samplers:TPESamplr", "Did you mean 'TPESampler'"),
        ("optuna:Study", "not a subclass"),
        ("optuna.samplers:GridSampler", "cannot be made from a seed alone.*search_space"),
    ],
)
def test_a_mistaken_name_is_explained(name, message):
    with pytest.raises(InputError, match=message):
        find_sampler(name)


@pytest.mark.parametrize(
    ("name", "package", "extra"),
    [("gp", "torch", "gp"), ("optuna.samplers:CmaEsSampler", "cmaes", "cmaes")],
)
def test_a_missing_package_is_named_with_its_extra(name, package, extra, monkeypatch):
    monkeypatch.setattr("tuning.samplers.find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"the package {package}: .*shoplab\[{extra}\]"):
        find_sampler(name)


@pytest.mark.parametrize("name", ["own_sampler.py:Own", "own_sampler:Own"])
def test_a_sampler_beside_the_study_is_found_and_an_edit_is_noticed(name, tmp_path):
    (file := tmp_path / "own_sampler.py").write_text(
        "import optuna\nclass Own(optuna.samplers.TPESampler): ..."
    )
    found = find_sampler(name, tmp_path)
    before = found.code
    file.write_text(file.read_text() + " # edited")
    assert found.kind.__name__ == "Own" and found.takes_a_seed and before != found.code
