"""`work`, `per`, `ablation` and `params_from`, from the study's keys to what users read."""

import io
import json
import re

import optuna
import pytest
import yaml
from mlflow import MlflowClient
from optuna.storages.journal import JournalFileBackend, JournalStorage
from rich.console import Console

import shoplab
from benchmarks.large_pool import agenda_for, busy_share
from pipeline.report.results import read_results
from pipeline.report.sections.tuning import tuning_section
from pipeline.report.terminal import print_verdict
from pipeline.store.store import Store
from pipeline.study.feeding import underfed
from pipeline.study.loading import load_plan
from pipeline.study.status import phase_progress, study_status
from pipeline.study.tuning_plan import short_share, shortened
from tests.pipeline.study.made_up import makespan_of, play

SPACE = {"ants": {"low": 1, "high": 9}, "q0": {"low": 0.5, "high": 1, "digits": 2}}


def instances(seed, jobs=(6, 14)):
    return {"generate": "flowshop", "jobs": list(jobs), "machines": 3, "count": 3, "seed": seed}


def study_of(others=None, name="s", **tune):
    tune = {"instances": instances(2), "space": SPACE, "parallel": 4} | tune
    variants = (others or {}) | {"tuned": {"solver": "aca", "tune": tune}}
    return {
        "name": name,
        "instances": instances(1),
        "budget": {"iterations": 10},
        "variants": variants,
    }


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store", create=True)


def printed(study):
    print_verdict(study, Console(file=(text := io.StringIO()), width=200))
    return text.getvalue()


def tables(study):
    section = study.read(lambda each: tuning_section(each, read_results(each, study.manifest)))
    found = (block for block in section.blocks if hasattr(block, "columns"))
    return {
        each.name: {column.header: list(column.values) for column in each.columns} for each in found
    }


def in_mlflow(store, kind, order="attributes.start_time"):
    client = MlflowClient(f"parquet://{store.path}")
    experiment = client.get_experiment_by_name("s").experiment_id
    return client.search_runs([experiment], f"tags.kind = '{kind}'", order_by=[order])


def settings_used(made, variant):
    used = (each for each in made if (each.phase, each.variant) == ("compare", variant))
    return {each.jobs: json.loads(each.params) for each in used}


def test_a_shortened_run_is_stored_as_such_and_enters_no_score(store):
    study = play(store, study_of(work=90)).study
    runs = shoplab.load_runs("s", store=store.path)
    assert {*zip(runs.budget, runs.budget_share, runs.phase, strict=True)} == {
        ('{"iterations": 2}', 0.2, "tune"),
        ('{"iterations": 10}', 1, "tune"),
        ('{"iterations": 10}', 1, "compare"),
    }
    assert runs.groupby("key").budget.nunique().max() == 1
    assert 85 < runs[runs.phase == "tune"].budget_share.sum() <= 90 + 1e-9
    trials = in_mlflow(store, "trial")
    assert len(trials) == len(study.manifest.tunings["tuned"].trials)
    for each in trials:
        metrics, held = each.data.metrics, each.data.tags["state"] == "screened"
        assert each.info.status == "FINISHED" and held == ("arpd" not in metrics)
        assert held or (metrics["arpd"] < 9 and abs(metrics["measured_score"]) < 9)
    assert any(each.data.tags["state"] == "screened" for each in trials)
    status = study_status(study)
    assert status.planned == status.ok == len(runs)


@pytest.mark.parametrize(
    ("budget", "short"),
    [
        ({"seconds": 2, "evaluations": 1000}, {"seconds": 0.25, "evaluations": 125}),
        ({"ms_per_operation": 3, "iterations": 6}, {"ms_per_operation": 0.5, "iterations": 1}),
    ],
)
def test_all_limits_are_shortened_by_one_share(budget, short):
    budget = shoplab.Budget(**budget)
    assert shortened(budget, short_share(budget)).to_dict() == pytest.approx(short)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"budget": {}}, "it has no budget"),
        ({"budget": {"iterations": 1}}, "its budget of 1 iterations is too small"),
        ({"solver": None, "command": ["echo", "{instance}", "{params}"]}, "its command has no"),
    ],
)
def test_runs_that_cannot_be_shortened_are_not(store, change, why, capsys):
    study = study_of(work=30)
    study["variants"]["tuned"] |= change
    assert {each.budget_share for each in play(store, study).made} == {1}
    assert f"can be shortened, since {why}" in capsys.readouterr().err


@pytest.mark.parametrize("sampler", [None, "tpe"])
def test_interruptions_change_nothing(store, sampler):
    study = study_of(work=60, per="jobs", ablation=True, sampler=sampler)
    whole, other = play(store, study), Store(store.path.with_name("other"), create=True)
    parts = [play(other, study, stop_after=count) for count in (70, 130, 60, None)]
    assert not any(each.left_over for each in parts) and parts[-1].made
    assert sorted(each for part in parts for each in part.made) == sorted(whole.made)
    assert parts[-1].study.manifest.tunings == whole.study.manifest.tunings
    assert not play(other, study).made


def test_each_class_is_tuned_on_its_own_instances_and_uses_its_own_winner(store):
    done = play(store, study_of(runs=120, per=["jobs"]))
    tuning = {(each.variant, each.jobs) for each in done.made if each.phase == "tune"}
    assert tuning == {("tuned[jobs=6]", 6), ("tuned[jobs=14]", 14)}
    used, status = settings_used(done.made, "tuned"), study_status(done.study)
    assert (used[6]["ants"], used[14]["ants"]) == (3, 7)
    assert status.tuned == {"tuned[jobs=6]": used[6], "tuned[jobs=14]": used[14]}
    assert status.planned == status.ok == len(done.made)
    assert tables(done.study)["classes-tuned"]["ants"] == [3, 7]
    assert re.findall(r"ants: (\d)", printed(done.study)) == ["3", "7"]
    (variant,) = (each for each in in_mlflow(store, "variant") if each.info.run_name == "tuned")
    assert "ants" not in variant.data.params and variant.data.metrics["runs"] == 6


def test_an_ablation_is_added_to_a_finished_tuning_and_changes_nothing_else(store):
    before = play(store, study_of(runs=100)).study.manifest.tunings
    done = play(store, study_of(runs=100, ablation=True))
    assert {each.phase for each in done.made} == {"ablation"} and not done.left_over
    assert done.study.manifest.tunings == before
    table, winner = tables(done.study)["ablation-tuned"], before["tuned"].params
    assert table["change"][0] == f"q0 from 0.97 to {winner['q0']}"
    assert table["gain"][0] == pytest.approx((37 - 100 * abs(winner["q0"] - 0.6)) / 20.55, abs=0.05)
    assert f"#   {table['change'][0]}: {table['gain'][0]:.2f} (" in printed(done.study)
    assert all(each.planned == each.ok for each in phase_progress(done.study))
    assert len(in_mlflow(store, "trial")) == len(before["tuned"].trials)


def test_a_finished_tuning_outlasts_a_new_course_and_a_new_parameter(store, monkeypatch):
    manifest = play(store, study_of(runs=60)).study.manifest.model_copy(deep=True)
    winner = dict(manifest.tunings["tuned"].params)
    del manifest.tunings["tuned"].params["moves"]  # as release 0.1.0 stored it
    with store.writer("s", print) as writer:
        writer.save(manifest)
    monkeypatch.setattr("tuning.race.FIRST_RUNS", 3)
    again = play(store, study_of(runs=60))
    assert not again.made and not again.left_over
    assert study_status(again.study).tuned == {"tuned": winner}


def test_a_variant_takes_a_winner_of_its_own_study(store):
    longer = {"solver": "aca", "params_from": "tuned", "budget": {"iterations": 99}}
    others = {
        "longer": longer | {"params": {"rho": 0.5}},
        "small": {"solver": "aca", "params_from": "tuned[jobs=6]"},
    }
    done = play(store, study_of(others, runs=60, per="jobs"))
    won = settings_used(done.made, "tuned")
    assert settings_used(done.made, "longer") == {n: won[n] | {"rho": 0.5} for n in (6, 14)}
    assert settings_used(done.made, "small") == {6: won[6], 14: won[6]}
    assert done.study.manifest.variants[2].tuning.default_variant == "tuned-default"


def test_a_variant_that_waits_for_a_hopeless_tuning_is_stopped(store):
    study = study_of({"copy": {"solver": "aca", "params_from": "tuned"}}, runs=20)
    done = play(store, study, lambda each: None if each.phase == "tune" else makespan_of(each))
    assert done.study.manifest.state == "finished"
    assert "runs of the tuning of tuned failed" in done.study.manifest.variants[0].stopped


@pytest.mark.parametrize("failing", ["compare", "tune"])
def test_a_stopped_variant_lends_its_winner_if_its_tuning_found_one(store, failing):
    study = study_of(runs=20) | {"seeds": 500}
    first = play(store, study, lambda each: None if each.phase == failing else makespan_of(each))
    tuned = next(each for each in first.study.manifest.variants if each.tuning)
    assert tuned.stopped
    variant = {"solver": "aca", "params_from": {"study": "s"}}
    second = {"name": "t", "instances": instances(3), "variants": {"v": variant}}
    if failing == "tune":
        with pytest.raises(shoplab.InputError, match="has no winner yet"):
            play(store, second)
    else:
        assert settings_used(play(store, second).made, "v")[6] == tuned.tuning.tuned.params


@pytest.mark.parametrize("seed", [2, 3])
def test_another_study_takes_a_winner_and_is_warned_if_it_tests_on_its_instances(store, seed):
    variant = {"solver": "aca", "params_from": {"study": "s"}, "grid": {"rho": [0.5]}}
    second = {"name": "t", "instances": instances(seed), "variants": {"v": variant}}
    play(store, study_of(runs=60), stop_after=20)
    with pytest.raises(shoplab.InputError, match="tuned in the study s has no winner yet"):
        play(store, second)
    won = study_status(play(store, study_of(runs=60)).study).tuned["tuned"]
    done = play(store, second)
    assert settings_used(done.made, "v[rho=0.5]")[6] == won | {"rho": 0.5}
    assert ("That flatters it" in printed(done.study)) == (seed == 2)


@pytest.mark.parametrize(
    ("others", "tune", "message"),
    [
        ({}, {"per": "job"}, r"tune.per: .* no factor 'job'. Did you mean 'jobs'"),
        ({}, {"per": "jobs", "instances": instances(2, [6])}, r"class \[jobs=14\], which has no"),
        ({"tuned[jobs=6]": "aca"}, {"per": "jobs"}, "2 variants would be called"),
        ({}, {"sampler": "tpee"}, "tune.sampler: there is no sampler 'tpee'"),
        ({}, {"sampler": "tpe", "method": "taguchi"}, "`sampler` is for a race"),
        ({}, {"work": 0}, "tune.work: should be greater"),
        ({}, {"work": 5, "method": "taguchi"}, "work: the L9 array"),
        ({"v": {"solver": "aca", "params_from": "tund"}}, {}, "Did you mean 'tuned'"),
        ({"v": {"solver": "sa", "params_from": "tuned"}}, {}, "sa has no parameter 'ants'"),
        ({"v": {"solver": "aca", "params_from": {"study": "x"}}}, {}, "params_from: .*'x'"),
    ],
)
def test_mistakes_are_named_before_any_run(store, others, tune, message):
    with pytest.raises(shoplab.InputError, match=message):
        load_plan(study_of(others, **tune), store=store.path)


@pytest.mark.parametrize("method", ["race", "taguchi", "random"])
def test_terminal_report_mlflow_and_optuna_name_one_winner(store, method):
    def swamped(planned):
        return makespan_of(planned) + int(planned.key[4:8], 16) % 300

    study = play(store, study_of(runs=150, method=method), swamped).study
    terminal, ranked = printed(study), in_mlflow(store, "trial", "metrics.rank")
    storage = JournalStorage(JournalFileBackend(str(study.journal("tuned"))))
    best = optuna.load_study(study_name=None, storage=storage).best_trial
    assert f"runs: trial {best.number}\n" in terminal
    assert (
        best.params.items()
        <= yaml.safe_load(terminal[terminal.index("params:") :])["params"].items()
    )
    table = tables(study)["trials-tuned"]
    assert [int(each.data.tags["trial"]) for each in ranked] == table["trial"]
    assert table["trial"][0] == best.number
    after_the_defaults = table["estimated score"][table["trial"].index(0) + 1 :]
    assert best.number == 0 or min(after_the_defaults, default=0) >= 0


@pytest.mark.slow
def test_the_advised_parallel_keeps_a_large_pool_busy():
    assert not underfed(agenda_for(runs=2000), 32)
    assert "`parallel: 100`" in underfed(agenda_for(runs=2000), 200)
    few, enough = (
        busy_share(agenda_for(runs=2500, parallel=each), 200, 10, lambda: 0) for each in (16, 100)
    )
    assert few < 0.6 < 0.7 < enough
