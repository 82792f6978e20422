"""Curves and schedules in `load_runs`."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import shoplab
from pipeline.store.store import Store
from tests.conftest import ROOT
from tests.pipeline.report.made_up import FAILED, make_study

CURVE = ["curve_seconds", "curve_evaluations", "curve_value"]


@pytest.mark.parametrize("name", ["problems", "Tuned & failed"])
def test_the_first_releases_runs_have_both(name, tmp_path):
    store = shutil.copytree(ROOT / "tests/releases/0.1.0/store", tmp_path / "store")
    plain = shoplab.load_runs(name, store=store)
    runs = shoplab.load_runs(name, store=store, curves=True, schedules=True)
    assert list(runs) == [*plain, *CURVE, "schedule"]
    pd.testing.assert_frame_equal(runs[list(plain)], plain)
    files = pd.concat(map(pd.read_parquet, Store(store).study(name).folder.glob("runs/*.parquet")))
    curves = files.set_index("run_id").curve_makespan
    for run in runs[runs.status == "ok"].itertuples():
        instance = Store(store).instance(run.instance_digest)
        assert shoplab.verify(instance, json.loads(json.dumps(run.schedule))) == run.makespan
        assert run.curve_value.tolist() == curves[run.run_id].tolist()


def test_a_failed_run_and_a_value_on_trust_have_no_schedule(tmp_path):
    claim = {"makespan": 1005, "checked": False, "operation_machines": None}
    claim |= {"operation_starts": None, "curve_value": [1e308, 1015.5, 1005]}
    _, store = make_study(tmp_path, {"a": [1010], "b": [FAILED], "c": [claim]})
    runs = shoplab.load_runs("study", store=store.path, curves=True, schedules=True)
    operation = {"job": 0, "step": 0, "machine": 0, "start": 1009, "end": 1010}
    assert runs.schedule.tolist() == [{"sequence": [0], "operations": [operation]}, None, None]
    assert runs.loc[1, CURVE].tolist() == [None] * 3
    points = runs.explode(CURVE).dropna(subset=CURVE)
    assert points.curve_value.tolist() == [1060, 1020, 1010, 1e308, 1015.5, 1005]
    assert points.curve_evaluations.tolist() == [1, 10, 50] * 2


def test_a_run_under_other_rules_has_no_schedule(tmp_path, caplog):
    _, store = make_study(tmp_path, {"a": [{"makespan": 1010, "versions": '{"flowshop": "x"}'}]})
    assert shoplab.load_runs("study", store=store.path, schedules=True).schedule[0] is None
    assert "another revision of flowshop" in caplog.text


def test_a_study_without_runs_has_the_columns(tmp_path):
    _, store = make_study(tmp_path, {"a": [None]})
    runs = shoplab.load_runs("study", store=store.path, curves=True, schedules=True)
    assert runs.empty and list(runs)[-4:] == [*CURVE, "schedule"]


OWN = """
import os
import shoplab

assert "CODE_MUST_NOT_RUN" not in os.environ


def one_by_one(data, sequence):
    return [(job, 0, place, place + 1) for place, job in enumerate(sequence)]


@shoplab.problem(fields={"times": ("job", "machine")}, decimals=2, schedule=one_by_one)
def drawn(data, sequence):
    return data.times[sequence[0], 0] / 4


@shoplab.problem(fields={"times": ("job", "machine")}, decimals=2)
def bare(data, sequence):
    return data.times[sequence[0], 0] / 4


@shoplab.objective(decimals=2)
def quarter(data, completions):
    return completions.max() / 4
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [{"problem": "own.py:drawn"}, {"problem": "own.py:bare"}, {"objective": "own.py:quarter"}],
)
def test_none_of_the_users_code_runs(asked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    study = {"name": "s", "instances": "ta001", "variants": {"neh": "neh"}, **asked}
    assert shoplab.run(study, workers=1).ok == 1
    code = (
        "import shoplab; shoplab.status('s')._repr_html_(); "
        "print(shoplab.load_runs('s', curves=True, schedules=True).iloc[0].to_json())"
    )
    environment = os.environ | {"CODE_MUST_NOT_RUN": "1"}
    run = json.loads(subprocess.check_output([sys.executable, "-c", code], env=environment))
    assert shoplab.verify("ta001", run["schedule"], **asked) == run["value"]
    assert run["curve_value"][-1] == run["value"]
    assert ("operations" in run["schedule"]) == ("own.py:bare" not in asked.values())
