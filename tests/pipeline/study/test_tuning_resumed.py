"""Tunings in a real store, with made-up results and on a clock that each run moves by a second."""

import io
import json
import math
import random
from collections import defaultdict
from statistics import fmean
from types import SimpleNamespace

import optuna
import pytest
from mlflow import MlflowClient
from optuna.storages.journal import JournalFileBackend, JournalStorage
from rich.console import Console

from pipeline.report.results import read_results
from pipeline.report.sections.tuning import tuning_section
from pipeline.report.spreadsheet import write_csv
from pipeline.report.terminal import print_verdict
from pipeline.store.rows import Outcome
from pipeline.store.store import Store
from pipeline.study import agenda as agenda_module
from pipeline.study.agenda import Agenda
from pipeline.study.describe import describe
from pipeline.study.estimate import estimate
from pipeline.study.loading import load_plan
from pipeline.study.resume import resume
from pipeline.study.searches import Search
from tests.pipeline.report.made_up import read_csv
from tuning.cells import FINALS, Cells

FIRST_FINAL_SEED = Cells(5, 1).seed(FINALS)


def makespan_of(planned):
    return 1000 + 3 * json.loads(planned.params)["ants"] + int(planned.key[:4], 16) % 40


def seconds_of(planned):
    return 0.5 + int(planned.key[4:8], 16) / 65535


def outcome_of(planned, value):
    """Some runs report their own time, and those that fail have only a start and an end."""
    seconds, began = seconds_of(planned), 1.8e9 + 1 / 3
    if not value:
        return Outcome("failed", began, began + seconds, "", "", "{}")
    outcome = Outcome("ok", began, began + 99, "", "", "{}", value=value, cpu_seconds=seconds)
    own = planned.seed % 2
    return outcome._replace(cpu_seconds=99, reported_seconds=seconds) if own else outcome


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """Does what a driver does, until the study is finished or some runs were made."""
    clock, store = SimpleNamespace(now=0.0), Store(tmp_path / "store", create=True)
    monkeypatch.setattr(agenda_module, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def drive(stop_after=None, start_up=0, retry=False, result=makespan_of, variant=None, **tune):
        tune = {"instances": "ta005..ta009", "runs": 10**6, "parallel": 4} | tune
        study = {"name": "s", "instances": "ta001..ta002", "seeds": 1, "budget": {"iterations": 3}}
        variant = (variant or {"solver": "aca"}) | {"tune": tune}
        plan = load_plan(study | {"variants": {"tuned": variant}})
        notes, made, under_way, order = [], [], [], random.Random(stop_after or 0)
        with store.writer("s", print) as writer:
            agenda = Agenda(plan, writer.study.journal)
            left_over = resume(agenda, writer.study, writer.stored(), retry, notes.append)
            writer.supersede(left_over)
            while len(made) != stop_after:
                if not (under_way := under_way + agenda.urgent() + agenda.take(9)):
                    break
                pending = under_way.pop(order.randrange(min(3, len(under_way))))
                clock.now += isinstance(pending.owner, Search) + start_up * (not made)
                makespan = result(pending.planned)
                writer.append(pending.planned, outcome := outcome_of(pending.planned, makespan))
                agenda.record(pending, outcome, made=True)
                made.append(pending.planned)
            writer.save(describe(agenda, "interrupted" if agenda.left else "finished", 0, []))
        (search,) = agenda.searches
        made = [planned for planned in made if planned.phase == "tune"]
        finals = [planned for planned in made if planned.seed >= FIRST_FINAL_SEED]
        return SimpleNamespace(
            plan=plan,
            made=made,
            finals=finals,
            tuned=search.tuned,
            notes=notes,
            left_over=left_over,
        )

    drive.store = store
    return drive


def assert_finals_were_held(tuned, finals):
    met = {planned.trial for planned in finals}
    assert met == {t.number for t in tuned.trials if t.state in ("finalist", "best")}
    assert 0 in met and len(met) >= 3


def test_the_finals_take_the_last_of_the_wall_time(drive):
    first = drive(wall_time=300)
    assert_finals_were_held(first.tuned, first.finals)
    search = len(first.made) - len(first.finals)
    assert 0.85 * 300 < search < 0.92 * 300 < len(first.made) < search / 0.88 + 1
    again = drive(wall_time=300)
    assert (again.made, again.left_over, again.tuned) == ([], [], first.tuned)


@pytest.mark.parametrize("wall_time", [1, 30])
def test_finals_are_held_although_the_last_steps_used_up_their_time(drive, wall_time):
    done = drive(wall_time=wall_time)
    assert_finals_were_held(done.tuned, done.finals)
    assert len(done.finals) == 12


@pytest.mark.parametrize("stop_after", [100, 170, 198], ids=["search", "last steps", "finals"])
def test_an_interrupted_race_loses_no_run_and_holds_its_finals(drive, stop_after):
    first = drive(stop_after, wall_time=200)
    assert first.tuned is None and bool(first.finals) == (stop_after == 198)
    second = drive(start_up=50, wall_time=200)
    assert not second.left_over
    assert_finals_were_held(second.tuned, first.finals + second.finals)
    assert second.tuned.runs == len(first.made + second.made)
    assert stop_after == 100 or second.tuned.hurried_after <= 177


def test_a_hurried_race_that_ends_in_time_is_replayed_exactly(drive):
    first = drive(start_up=7000, wall_time=10_000 + 120)
    assert first.tuned.hurried_after and len(first.made) < 1000
    again = drive(wall_time=10_000 + 120)
    assert (again.made, again.left_over, again.tuned) == ([], [], first.tuned)


def test_a_race_that_the_clock_ended_without_finals_stays_finished(drive, monkeypatch):
    with monkeypatch.context() as as_in_0_1_0:
        as_in_0_1_0.setattr("tuning.procedure.Procedure.hurry", lambda self: None)
        first = drive(wall_time=60)
    again = drive(wall_time=60)
    assert not first.finals and (again.made, again.left_over, again.tuned) == ([], [], first.tuned)


@pytest.mark.parametrize("limit", [{"runs": 80}, {"wall_time": 80}], ids=["runs", "wall_time"])
@pytest.mark.parametrize("method", ["race", "random"])
def test_retrying_a_failed_run_keeps_the_rest_of_the_tuning(drive, method, limit):
    def result(planned):
        return None if planned.trial == 1 else makespan_of(planned)

    first = drive(result=result, method=method, **limit)
    again = drive(result=result, method=method, retry=True, **limit)
    (note,) = again.notes
    assert "goes back to the first run that it has to redo" in note
    assert again.tuned.runs >= first.tuned.runs - 20
    assert method == "random" or again.tuned.params == first.tuned.params


def test_the_runs_of_an_edited_tuning_are_no_longer_part_of_the_study(drive):
    first = drive(runs=40)
    (note,) = drive(0, runs=40, seed=2).notes
    assert note.startswith(f"{len(first.made) + 2} earlier runs are no longer part of the study")


def test_a_trials_score_is_shown_as_estimated_and_as_measured(drive, tmp_path):
    done, study = drive(runs=150), drive.store.study("s")
    makespans = defaultdict(dict)
    for planned in done.made:
        makespans[planned.trial][planned.instance, planned.seed] = makespan_of(planned)
    expected = {}
    for trial in done.tuned.trials:
        own, defaults = makespans[trial.number], makespans[0]
        logs = [math.log(own[cell] / defaults[cell]) for cell in own if cell in defaults]
        scores = trial.score, 100 * (math.exp(fmean(logs)) - 1), len(logs)
        expected[trial.number] = pytest.approx(scores, abs=1e-6)
    assert any(abs(each.expected[0] - each.expected[1]) > 0.1 for each in expected.values())
    names = "estimated_score", "measured_score", "paired_runs"

    journal = JournalStorage(JournalFileBackend(str(study.journal("tuned"))))
    trials = optuna.load_study(study_name="tuned", storage=journal).trials
    assert {t.number: tuple(map(t.user_attrs.get, names)) for t in trials} == expected

    client = MlflowClient(f"parquet://{drive.store.path}")
    experiment = client.get_experiment_by_name("s").experiment_id
    runs = [run.data for run in client.search_runs([experiment], "tags.kind = 'trial'")]
    assert {int(r.tags["trial"]): tuple(map(r.metrics.get, names)) for r in runs} == expected

    section = study.read(lambda runs: tuning_section(runs, read_results(runs, study.manifest)))
    write_csv(section.blocks[-1], tmp_path / "trials.csv")
    rows = read_csv(tmp_path / "trials.csv")
    shown = {int(r["trial"]): tuple(float(r[n.replace("_", " ")]) for n in names) for r in rows}
    assert shown == expected
    assert all(row["score"] == row["estimated score"] for row in rows)


@pytest.mark.parametrize("method", ["race", "random", "taguchi"])
def test_a_tuning_on_cpu_time_is_resumed_and_replayed_exactly(drive, method):
    def result(planned):
        return None if planned.trial == 2 else makespan_of(planned)

    asked = {"result": result, "method": method, "runs": None, "cpu_time": "2m30s"}
    first = drive(50, **asked)
    line, *_ = estimate(first.plan, drive.store, False, (notes := []).append)
    assert line.cpu_seconds == pytest.approx(150 - sum(map(seconds_of, first.made)), abs=1.5)
    assert 130 < line.runs < 170 and "ends when its runs have taken 2 min 30 s" in notes[0]
    second = drive(**asked)
    spent = sum(map(seconds_of, first.made + second.made))
    assert not second.left_over and 120 < spent < 153
    assert second.tuned.spent_seconds == pytest.approx(spent)
    again = drive(**asked)
    assert (again.made, again.left_over, again.tuned) == ([], [], second.tuned)


ECHO = {"command": ["echo", "{params}"]}
ANTS = {"ants": {"low": 1, "high": 20}, "rank": {"values": [1, 2], "when": "ants > 10"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "twin", "baseline", "verdict"),
    [
        ({}, None, "none", "tuned has no baseline"),
        ({"start": {"ants": 9}}, "tuned-start", "start", "beat the first starting configuration"),
        ({"params": {"ants": 9, "rank": 1}}, "tuned-default", "defaults", "beat the defaults"),
    ],
)
def test_the_baseline_is_named_truthfully_everywhere(drive, given, twin, baseline, verdict):
    variant = ECHO | {"params": given.get("params", {})}
    done = drive(runs=60, space=ANTS, variant=variant, start=given.get("start"))
    assert {v.name: v.params for v in done.plan.variants[1:]} == (
        {twin: {"ants": 9}} if twin else {}
    )
    study, console = drive.store.study("s"), Console(file=io.StringIO())
    print_verdict(study, console)
    section = study.read(lambda runs: tuning_section(runs, read_results(runs, study.manifest)))
    words = [getattr(b, part, b) for b in section.blocks for part in ("title", "caption")]
    for text in console.file.getvalue(), " ".join(w for w in words if isinstance(w, str)):
        assert verdict in text
        assert ("the defaults" in text.replace("is the defaults or", "")) == (
            baseline == "defaults"
        )
    client = MlflowClient(f"parquet://{drive.store.path}")
    runs = client.search_runs(
        [client.get_experiment_by_name("s").experiment_id], "tags.kind = 'trial'"
    )
    assert {run.data.tags["baseline"] for run in runs} == {baseline}


def test_a_parameter_that_is_never_active_is_warned_of(capsys):
    space = {"a": [1, 2], "b": {"values": [1, 2], "when": "rule == 'x'"}}
    for rules, warned in (["x", "y"], False), (["y", "z"], True):
        variant = ECHO | {"grid": {"rule": rules}, "tune": {"instances": "ta002", "space": space}}
        load_plan({"name": "s", "instances": "ta001", "variants": {"v": variant}})
        assert ("of v is any of these active: b." in capsys.readouterr().err) == warned
