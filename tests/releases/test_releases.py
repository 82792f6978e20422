"""Every release's programs still run, and its stores still open, whole.

A release's folder has a store that it made from the study files there, each study's export at the
time, a program, and a list of its interface. Never edit one.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from mlflow import MlflowClient

import shoplab
from pipeline.store.store import Store
from pipeline.study.replay import stored_result
from tests.command import shoplab as command
from tests.releases.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("*.*.*/"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def exports(release):
    found = [pd.read_csv(file) for file in sorted(release.glob("*.csv"))]
    assert found
    return {each.study[0]: each.set_index("run_id").sort_index() for each in found}


def test_nothing_is_gone_from_the_interface(release):
    lists = [file.read_text().splitlines() for file in release.glob("interface*.txt")]
    assert lists and set().union(*lists) - set(interface()) == set()


def test_its_studies_of_unrevised_solvers_make_no_run(release):
    before = {file: file.read_bytes() for file in release.glob("store/studies/*/*/*.parquet")}
    studies = [each for each in release.glob("*.yaml") if "solver: auto" not in each.read_text()]
    assert before and studies
    for study in studies:
        failed = "broken" in study.read_text()
        done = command("run", study, "--store", "store", cwd=release, status=int(failed))
        assert re.search(r": (\d+) runs, \1 of them already stored", done.stderr), done.stderr
        assert "Starting Ray" not in done.stderr
    assert {file: file.read_bytes() for file in release.glob("store/*/*/*/*.parquet")} == before


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True, ids=["0.1.0"])
def test_a_revised_solver_runs_again_and_its_old_runs_stay(release):
    study, then = release / "problems.yaml", exports(release)["problems"]
    said = command("run", study, "--store", "store", "--workers", 1, cwd=release).stderr
    assert "another revision of auto" in said
    now = shoplab.load_runs("problems", store=release / "store")
    assert len(now) == len(then)
    assert not set(now.run_id) & set(then.index)
    old = pd.concat(map(pd.read_parquet, release.glob("store/studies/problems/superseded/*")))
    assert dict(zip(old.run_id, old.makespan, strict=True)) == then.makespan.to_dict()


def test_the_program_runs(release):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(
        [sys.executable, "program.py"], cwd=release, env=os.environ | {"PATH": path}, check=True
    )


def test_the_store_gives_the_same_runs_and_a_report(release, tmp_path):
    store = release / "store"
    for name, then in exports(release).items():
        shoplab.export(name, tmp_path / "now.csv", store=store)
        now = pd.read_csv(tmp_path / "now.csv").set_index("run_id").sort_index()
        pd.testing.assert_frame_equal(now[then.columns], then)
        assert "ARPD" in shoplab.report(name, store=store).read_text(encoding="utf-8")


def test_every_stored_schedule_passes_the_checker(release):
    store = Store(release / "store")
    for then in exports(release).values():
        for run_id, makespan in then.makespan.dropna().items():
            assert stored_result(store, *store.find_run(run_id)).makespan == makespan


def test_mlflow_has_the_runs_and_the_edit_that_was_made_there(release):
    client, notes = MlflowClient(f"parquet://{release / 'store'}"), []
    for name, then in exports(release).items():
        experiment = client.get_experiment_by_name(name).experiment_id
        runs = client.search_runs([experiment], "tags.kind = 'run'")
        assert sorted(run.info.run_id for run in runs) == list(then.index)
        notes += [run.data.tags["note"] for run in runs if "note" in run.data.tags]
    assert notes == ["kept"]
