"""One real study on a private Ray, and all that can be done with it."""

import json
import shutil

import pandas as pd
import pytest
import yaml

import shoplab as api
from tests.command import shoplab

STUDY = """\
name: main
instances: [ta011..ta014]
budget: {iterations: 8}
seeds: 3
variants:
  neh: neh
  ants: aca
  timed: {solver: aca, budget: {seconds: 5ms}}
  mine: {solver: "solvers.py:search", params: {tries: 4}}
  tuned:
    solver: aca
    tune: {instances: [{generate: flowshop, jobs: 20, machines: 10, count: 6}], runs: 120}
"""
SEARCH = """\
def search(shop, run, params):
    for _ in range(params.tries):
        run.evaluate(run.permutation(shop.jobs))
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("études de cas")
    (folder / "study.yaml").write_text(STUDY)
    (folder / "solvers.py").write_text(SEARCH)
    (folder / "pipeline.py").write_text("raise SystemExit('the wrong one')")
    return folder, shoplab("run", "study.yaml", "--workers", 2, cwd=folder)


@pytest.fixture
def reports(monkeypatch):
    """Notes which reports a run asks for. Drawing each would double the time of these tests."""
    asked = []
    monkeypatch.setattr("pipeline.api.report", lambda name, store: asked.append(name))
    return asked


@pytest.fixture
def copy(first, cli, reports, tmp_path):
    """The finished study, in a copy that a test may change."""
    shutil.copytree(first[0], tmp_path, dirs_exist_ok=True)
    return api.load_runs("main")


def results(runs):
    return dict(zip(runs.run_id, runs.makespan, strict=True))


def test_it_says_what_was_found_and_what_to_type(first):
    folder, done = first
    for expected in "ARPD", "tuned", "rho", "index.html", "shoplab ui":
        assert expected in done.stdout
    assert next(folder.glob("shoplab-store/**/index.html")).stat().st_size > 10_000


def test_the_runs_are_those_of_solving_one_by_one(copy):
    compared = copy[copy.phase == "compare"]
    assert set(compared.groupby("variant").size()) == {12}
    assert copy.run_id.is_unique and set(copy.status) == {"ok"}
    assert 0 < (copy.phase == "tune").sum() <= 120
    for row in compared[compared.variant.isin(["neh", "ants", "tuned"])].itertuples():
        params, budget = json.loads(row.params), api.Budget(iterations=8)
        alone = api.solve(row.instance, row.solver, params=params, budget=budget, seed=row.seed)
        assert (row.makespan, row.evaluations) == (alone.makespan, alone.evaluations)
        assert row.rpd == pytest.approx(100 * (alone.makespan / row.best_known - 1))


def test_running_again_runs_nothing(copy, cli, reports):
    assert f"{len(copy)} already stored, 0 to run" in cli("run", "study.yaml", "--dry-run").out
    assert "Starting Ray" not in cli("run", "study.yaml").err
    assert results(api.load_runs("main")) == results(copy)
    assert reports == []


def test_another_study_reuses_the_results(copy, cli, tmp_path):
    (tmp_path / "other.yaml").write_text(STUDY.replace("name: main", "name: other"))
    assert "0 to run" in cli("run", "other.yaml", "--dry-run").out
    assert "Starting Ray" not in cli("run", "other.yaml").err
    other = api.load_runs("other")
    assert sorted(other.makespan) == sorted(copy.makespan)
    assert not set(other.run_id) & set(copy.run_id)


def test_superseded_runs_leave_the_study_and_can_come_back(copy, cli, reports):
    cli("run", "study.yaml", "--seeds", 1)
    fewer = api.load_runs("main")
    assert set(fewer[fewer.phase == "compare"].seed) == {1}
    assert reports == ["main"]
    assert "Starting Ray" not in cli("run", "study.yaml").err
    assert results(api.load_runs("main")) == results(copy)


@pytest.mark.slow
def test_edited_code_is_redone_alone_and_failures_are_kept(copy, cli, tmp_path):
    flag = tmp_path / "broken"
    flag.touch()
    fault = f"    assert run.seed != 2 or not __import__('os').path.exists({str(flag)!r}), 'boom'\n"
    (tmp_path / "solvers.py").write_text(SEARCH + fault)
    assert "runs of mine are redone" in cli("run", "study.yaml", status=1).err
    runs = api.load_runs("main")
    assert results(runs[runs.variant != "mine"]) == results(copy[copy.variant != "mine"])
    failed = runs[runs.status == "failed"]
    assert (len(failed), set(failed.seed), set(failed.variant)) == (4, {2}, {"mine"})
    assert "boom" in cli("run", "study.yaml", "--allow-failures").out
    assert "boom" in cli("status", "main").out
    assert "boom" in cli("show", failed.run_id.iloc[0]).out

    flag.unlink()
    assert "Starting Ray" not in cli("run", "study.yaml", status=1).err
    assert "Made 4 runs" in cli("run", "study.yaml", "--retry-failed").err
    assert set(api.load_runs("main").status) == {"ok"}


@pytest.mark.parametrize("variant", ["ants", "timed", "mine"])
def test_show_and_replay(copy, cli, tmp_path, variant):
    (tmp_path / "solvers.py").unlink()  # the store has its own copy
    row = copy[copy.variant == variant].iloc[0]
    shown = json.loads(cli("show", row.run_id[:12], "--json", "--gantt", "a.png").out)
    assert api.verify(row.instance, shown) == shown["curve"][-1]["makespan"] == row.makespan
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Identical" in cli("replay", row.run_id).out


def test_replay_fails_when_the_result_differs(copy, cli, monkeypatch):
    from pipeline.store.store import Store

    find = Store.find_run
    monkeypatch.setattr(Store, "find_run", lambda *a: (find(*a)[0]._replace(seed=99), find(*a)[1]))
    run_id = copy[copy.variant == "mine"].run_id.iloc[0]
    assert "differs" in cli("replay", run_id, status=1).out


@pytest.mark.parametrize(("suffix", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_export(copy, cli, suffix, read):
    for _ in range(2):
        cli("export", "main", "--output", f"runs.{suffix}")
    assert results(read(f"runs.{suffix}")) == results(copy)


@pytest.mark.slow
def test_tune_needs_no_file_and_a_wall_time_ends_it_for_good(cli, reports):
    words = "tune aca ta001..ta006 --runs 1000000 --iterations 5 --set ants=2 --wall-time 2s"
    printed = cli(*words.split()).out
    runs, (status,) = api.load_runs("tune-aca"), api.status()
    tuning, compared = runs[runs.phase == "tune"], runs[runs.phase == "compare"]
    assert set(tuning.instance) <= {"ta001", "ta003", "ta005"}
    assert set(compared.instance) == {"ta002", "ta004", "ta006"}
    assert {json.loads(params)["ants"] for params in runs.params} == {2}
    assert (status.state, status.ok) == ("finished", status.planned)
    pasted = next(line for line in printed.splitlines() if line.strip().startswith("rho:"))
    assert float(yaml.safe_load(pasted)["rho"]) == status.tuned["tuned"]["rho"]

    assert "Starting Ray" not in cli(*words.split()).err
    assert results(api.load_runs("tune-aca")) == results(runs)
