"""A user's problem in a real store, read back without its code."""

import json

import numpy as np
import pytest

from pipeline.cli.results import show
from pipeline.report.results import read_results
from pipeline.report.sections.schedules import schedule_section
from pipeline.store.store import Store
from pipeline.store.trials import measured_scores
from pipeline.study.agenda import Agenda
from pipeline.study.describe import describe
from pipeline.study.loading import load_plan
from pipeline.study.resume import resume
from pipeline.workers.outcomes import success
from solvers.external.own_code import OwnCode
from solvers.result import Result

CODE = """
import shoplab

def in_turn(data, sequence):
    return [(job, 0, 10 * at, 10 * at + 5) for at, job in enumerate(sequence)]

@shoplab.problem(fields={"times": ("job", "machine")}, decimals=1, schedule=SCHEDULE)
def profit(data, sequence):
    return -0.5
"""


def made_up_value(planned):
    return -int(planned.key[:2], 16) / 10


@pytest.fixture
def drive(tmp_path):
    """Does what a driver does, with the jobs in their order and a made-up value."""
    store = Store(tmp_path / "store", create=True)

    def drive(schedule, **variant):
        (file := tmp_path / "own.py").write_text(CODE.replace("SCHEDULE", schedule))
        study = {"name": "s", "problem": f"{file}:profit", "instances": "ta001", "seeds": 1}
        plan, notes = load_plan(study | {"variants": {"v": {"solver": "sa", **variant}}}), []
        with store.writer("s", print) as writer:
            agenda = Agenda(plan, {})
            writer.supersede(resume(agenda, writer.study, writer.stored(), False, notes.append))
            while batch := agenda.urgent() or agenda.take(9):
                for pending in batch:
                    instance = pending.instance
                    store.put_instance(instance)
                    result = Result(
                        *(
                            instance,
                            "sa",
                            {},
                            1,
                            None if schedule == "None" else 195,
                            None,
                            0,
                            1,
                            1,
                        ),
                        curve=[],
                        schedule=instance.definition.decode(instance, np.arange(20)),
                        value=made_up_value(pending.planned),
                    )
                    writer.append(pending.planned, outcome := success(result, 0))
                    agenda.record(pending, outcome, made=True)
            writer.save(describe(agenda, "finished", 0, []))
        return store, notes

    return drive


@pytest.mark.parametrize("schedule", ["in_turn", "None"])
def test_its_runs_are_shown_and_drawn_without_its_code(drive, schedule, monkeypatch, capsys):
    store, _ = drive(schedule)
    monkeypatch.setattr(OwnCode, "function", property(lambda _: pytest.fail("it was imported")))
    study = store.study("s")
    ((run_id, value),) = study.stored().items()
    show(run_id, as_json=True, store=store.path)
    shown = json.loads(capsys.readouterr().out)
    assert (shown["value"], shown["sequence"]) == (value, list(range(20))) and value < 0
    ends = [each["end"] for each in shown.get("operations", [])]
    assert ends == ([] if schedule == "None" else list(range(5, 200, 10)))
    section = study.read(
        lambda runs: schedule_section(runs, store, read_results(runs, study.manifest))
    )
    titles = [] if schedule == "None" else [f"ta001: cost {value}"]
    assert [chart.title for chart in section.blocks] == titles


def test_an_edit_is_named_and_replaces_the_runs(drive):
    before = drive("None")[0].study("s").stored()
    assert drive("None")[1] == []
    store, notes = drive("in_turn")
    assert notes[0].endswith("own.py:profit has changed, so all runs are redone.")
    after = store.study("s").stored()
    assert len(after) == 1 and after.keys() != before.keys()


def test_the_store_measures_trials_as_their_tuner_does(drive):
    tune = {"instances": "ta002..ta004", "method": "random", "runs": 20}
    study = drive("None", tune=tune)[0].study("s")
    measured = study.read(lambda snapshot: measured_scores(snapshot, study.manifest))
    scores = {("v", trial.number): trial.score for trial in study.manifest.tunings["v"].trials}
    assert len(set(scores.values())) == 4
    assert {key: each.score for key, each in measured.items()} == pytest.approx(scores)
