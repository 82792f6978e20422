import json
import logging
import random
from wsgiref.util import setup_testing_defaults

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

from tests.tuning.toys import drive, noisy, tuner

SPACE = {
    "size,groups": [[8, 2], [4, 4]],
    "rate": {"low": 0.001, "high": 1, "log": True},
    "rule": ["plain", "hot"],
    "heat": {"low": 0, "high": 9},
}


def load(path):
    return optuna.load_study(
        study_name="toy", storage=JournalStorage(JournalFileBackend(str(path)))
    )


def get(app, address):
    environ, statuses = {"PATH_INFO": address}, []
    setup_testing_defaults(environ)
    body = b"".join(app(environ, lambda status, *_: statuses.append(status)))
    assert statuses == ["200 OK"]
    return json.loads(body)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["race", "random", "taguchi"])
def test_the_journal_holds_the_trials_and_optuna_stays_quiet(tmp_path, method, caplog):
    path, logger = tmp_path / "é f" / "toy.log", logging.getLogger("optuna")
    logger.addHandler(caplog.handler)
    drive(tuning := tuner(journal=path, method=method, runs=150, space=SPACE))
    logger.removeHandler(caplog.handler)
    assert not caplog.records
    tuned, study = tuning.summary(), load(path)
    assert len(study.trials) == len(tuned.trials)
    for ours, theirs in zip(tuned.trials, study.trials, strict=True):
        assert (theirs.value, theirs.params["rate"]) == (ours.score, ours.params["rate"])
        assert theirs.state.is_finished() and theirs.user_attrs["outcome"] == ours.state
        assert ("heat" in theirs.params) == (ours.params["rule"] == "hot")
    assert study.user_attrs["params"] == tuned.params
    assert study.best_trial.number == tuned.best_trial


def test_a_restart_replaces_a_torn_journal(tmp_path):
    path = tmp_path / "toy.log"
    first = tuner(journal=path, runs=100)
    for request in first.ask():
        first.tell(request, noisy(request))
    path.write_bytes(path.read_bytes()[:-25])
    assert len(load(path).trials) >= 16
    drive(second := tuner(journal=path, runs=100))
    assert [t.value for t in load(path).trials] == [t.score for t in second.summary().trials]
    assert list(tmp_path.iterdir()) == [path]


def test_a_journal_that_cannot_be_written_does_not_stop_the_tuning(tmp_path):
    (tmp_path / "file").touch()
    drive(tuning := tuner(journal=tmp_path / "file" / "toy.log", runs=40))
    assert "journal for optuna-dashboard is incomplete" in tuning.summary().notes[-1]


def test_optuna_dashboard_opens_it_during_and_after_the_tuning(tmp_path):
    dashboard = pytest.importorskip("optuna_dashboard")
    tuning = tuner(journal=tmp_path / "toy.log", runs=150, space=SPACE)
    requests = tuning.ask()
    app = dashboard.wsgi(str(tmp_path / "toy.log"))
    assert [each["study_name"] for each in get(app, "/api/studies")["study_summaries"]] == ["toy"]
    for request in requests:
        tuning.tell(request, noisy(request))
    drive(tuning)
    detail, tuned = get(app, "/api/studies/0"), tuning.summary()
    assert len(detail["trials"]) == len(tuned.trials)
    assert [each["number"] for each in detail["best_trials"]] == [tuned.best_trial]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["race", "random", "taguchi"])
def test_optunas_best_trial_is_the_winner_though_noise_swamps_all(tmp_path, method, seed):
    def luck(request):
        return 1000 + random.Random(f"{request.trial} {request.seed}").randrange(3)

    tuning = tuner(journal=tmp_path / "j", method=method, runs=80, seed=seed)
    drive(tuning, luck)
    tuned, study = tuning.summary(), load(tmp_path / "j")
    assert study.best_trial.number == tuned.best_trial == tuned.ranking()[0].number
    assert [study.trials[each.number].value for each in tuned.trials] == [
        each.score for each in tuned.trials
    ]


def test_trials_are_complete_while_the_race_runs(tmp_path):
    tuning = tuner(journal=tmp_path / "j", runs=10**6)
    for _ in range(6):
        for request in tuning.ask():
            tuning.tell(request, noisy(request))
    assert sum(each.state.name == "COMPLETE" for each in load(tmp_path / "j").trials) > 5
