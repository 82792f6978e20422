"""An upgrade redoes no run. Each release is taken from its own commit."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import yaml

import shoplab
from pipeline.cli.results import show
from pipeline.store.store import Store
from pipeline.study.estimate import estimate
from pipeline.study.loading import load_plan
from pipeline.study.replay import replay_run
from solvers.algorithms import auto, neh
from solvers.catalog import built_in_solver
from solvers.problems.registry import PROBLEMS, built_in_problem
from tests.command import shoplab as command
from tests.solvers.shorthand import problems_of

ROOT = Path(__file__).parents[2]
COMMITS = {"0.1.0": "8742c4d"}
#: The solvers that have had a new revision since that release, on purpose.
REVISED = {"0.1.0": {"auto", "beam", "cpsat", "ig", "path-tabu"}}

#: Solvers with modules and data of their own, and the example package as pip would leave it.
OWN = {
    "own/study.yaml": """
        name: own
        instances: ta001
        budget: {iterations: 1}
        variants:
          search: {solver: "code/s.py:search", files: data}
          script: {command: [python3, code/s.py], files: data}
          module: {command: [python3, -m, parts], files: parts.py}
        """,
    "own/code/s.py": "import numpy, moves\ndef search(shop, run): run.evaluate(moves.ORDER)\n"
    "if __name__ == '__main__': import moves.__main__",
    "own/code/moves/__init__.py": "ORDER = list(range(20))",
    "own/code/moves/__main__.py": "print('{\"sequence\": %s}' % list(range(20)))",
    "own/parts.py": "print('{\"sequence\": %s}' % list(range(20)))",
    "own/data/unused.txt": "",
    "site-packages/random_dispatch-1.dist-info/METADATA": "Name: random-dispatch\nVersion: 1",
    "site-packages/random_dispatch-1.dist-info/entry_points.txt": "[shoplab.solvers]\n"
    "dispatch = random_dispatch:search",
}


@pytest.fixture(params=COMMITS)
def version(request):
    return request.param


@pytest.fixture
def released(version, tmp_path, program):
    """A folder with the release's files."""
    archive = [program("git"), "-C", ROOT, "archive", COMMITS[version]]
    done = subprocess.run(archive, capture_output=True)
    if done.returncode:
        pytest.skip("needs the repository's history")
    (folder := tmp_path / "released").mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=done.stdout, check=True)
    return folder


def python(code, *arguments, cwd):
    """Runs Python with the shoplab in the folder `code`."""
    options = {
        "cwd": cwd,
        "env": os.environ | {"PYTHONPATH": f"{code}{os.pathsep}{cwd}/site-packages"},
        "text": True,
    }
    done = subprocess.run([sys.executable, "-P", *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def write_studies(released, folder, solvers):
    """The release's examples, and these solvers on all their problems, tuned in every way."""
    shutil.copytree(released / "examples", folder)
    for name, text in OWN.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    shutil.copy(folder / "package/random_dispatch.py", folder / "site-packages")
    for name in solvers:
        solver = built_in_solver(name)
        tests, training = (
            [
                {"generate": each, "jobs": 8, "machines": 4, "seed": seed}
                for each in problems_of(name)
                if each in PROBLEMS[:5]
            ]
            for seed in (1, 2)
        )
        variants = {"plain": {"solver": name}}
        if any(each.declared.search for each in solver.parameters.values()):
            for method in ["race", "random", *["taguchi"] * bool(solver.levels)]:
                runs = 500 if method == "taguchi" else 40
                tune = {"instances": training, "method": method, "runs": runs}
                variants[method] = {"solver": name, "tune": tune}
        study = {"instances": tests, "budget": {"evaluations": 300}, "variants": variants}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(study))


def test_runs_and_tunings_keep_their_keys(version, released, tmp_path):
    names = python(released, "-c", "import shoplab; print(*shoplab.list_solvers())", cwd=tmp_path)
    write_studies(released, studies := tmp_path / "studies", names.split())
    script = Path(__file__).with_name("keys.py")
    then, now = (json.loads(python(code, script, cwd=studies)) for code in (released, ROOT))
    pairs = [
        (solver, runs, now[name][solver]) for name in then for solver, runs in then[name].items()
    ]
    assert {*names.split(), "descent.py:search", "sampler.py", "dispatch", "python3 s.py"} <= {
        solver for solver, *_ in pairs
    }
    assert {solver for solver, old, new in pairs if old != new} == REVISED[version]
    assert {solver for solver, old, new in pairs if old[0] != new[0]} == REVISED[version]


@pytest.mark.slow
def test_a_store_that_the_release_fills_is_whole_and_needs_no_run(released, tmp_path, monkeypatch):
    write_studies(released, folder := tmp_path / "studies", ["aca", "em", "bpso"])
    monkeypatch.setenv("PYTHONPATH", str(folder / "site-packages"))
    studies = {
        yaml.safe_load(study.read_text()).get("name", study.stem): study
        for study in sorted(folder.rglob("*.yaml"))
    }
    for name, study in studies.items():
        python(released, "-m", "shoplab", "run", study, cwd=folder)
        python(released, "-m", "shoplab", "export", name, "-o", f"{name}.parquet", cwd=folder)
    for name, study in studies.items():
        said = command("run", study, cwd=folder).stderr
        assert re.search(r": ([\d,]+) runs, \1 of them already stored", said), said
        assert "Starting Ray" not in said
        then = pd.read_parquet(folder / f"{name}.parquet")
        now = shoplab.load_runs(name, store=folder / "shoplab-store")
        pd.testing.assert_frame_equal(now[then.columns], then)
        for run_id in then.groupby("variant").run_id.first():
            assert shoplab.replay(run_id, store=folder / "shoplab-store")


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["neh", "bpso"])
def test_the_parquet_columns_hold_the_same_for_the_same_runs(solver, released, tmp_path):
    """The manual shows how to query the files directly."""
    problems = [each for each in problems_of(solver) if each in PROBLEMS[:5]]
    instances = [{"generate": each, "jobs": 5, "machines": 3} for each in problems]
    study = {"instances": instances, "budget": {"evaluations": 500}}
    (tmp_path / "s.yaml").write_text(
        yaml.safe_dump(study | {"variants": {"v": {"solver": solver}}})
    )

    def stored(code, store):
        python(
            code, "-m", "shoplab", "run", "s.yaml", "--store", store, "--workers", "1", cwd=tmp_path
        )
        files = tmp_path.glob(f"{store}/studies/s/runs/*.parquet")
        return pd.concat(map(pd.read_parquet, files)).set_index("run_id").sort_index()

    then, now = stored(released, "then"), stored(ROOT, "now")
    by_the_clock = "started_at finished_at host cpu_model versions cpu_seconds curve_seconds"
    now, then = (each[then.columns].drop(columns=by_the_clock.split()) for each in (now, then))
    pd.testing.assert_frame_equal(now, then, check_dtype=False)


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("0.1.0"), tmp_path / "old")


def dry_run(old, study):
    notes = []
    lines = estimate(load_plan(old / study), Store(old / "store"), False, notes.append)
    return {line.variant: line.runs - line.stored for line in lines}, notes


@contextmanager
def revision(monkeypatch, module, name):
    with monkeypatch.context() as patch:
        patch.setattr(module, "REVISION", name)
        built_in_solver.cache_clear()
        try:
            yield
        finally:
            built_in_solver.cache_clear()


def test_a_new_revision_of_a_solver_redoes_its_runs_alone_and_says_so(old, monkeypatch):
    with revision(monkeypatch, neh, "neh-2"):
        missing, notes = dry_run(old, "tuned.yaml")
    assert missing == {"neh": 6, "broken": 0, "mine": 0, "mine-default": 0}
    assert notes[0] == (
        "This shoplab has another revision of neh, which gives other results, so the runs of neh "
        "are redone."
    )


def test_a_new_revision_of_a_problem_redoes_its_runs_and_the_old_ones_can_be_shown(
    old, monkeypatch, capsys
):
    monkeypatch.setattr(built_in_problem("setup_flowshop"), "revision", "setup_flowshop-2")
    with revision(monkeypatch, auto, "8187a17dca379978"):  # the release's
        missing, notes = dry_run(old, "problems.yaml")
    assert missing == {"auto": 1}
    assert "another revision of setup_flowshop" in notes[0]
    run = pd.read_csv(old / "problems.csv").query("problem == 'setup_flowshop'").iloc[0]
    show(run.run_id, as_json=True, store=old / "store")
    shown = json.loads(capsys.readouterr().out)
    assert shown["makespan"] == shown["curve"][-1]["makespan"] == run.makespan
    with pytest.raises(shoplab.InputError, match="another revision of setup_flowshop"):
        replay_run(Store(old / "store"), run.run_id)
    assert "cannot be drawn" in shoplab.report("problems", store=old / "store").read_text()


KEEPS_THINGS = """
import os, pickle, shoplab
from numba import njit

@njit(cache=True)
def search(shop, run, params):
    for _ in range(params.tries):
        run.evaluate(run.permutation(shop.jobs))

result = shoplab.solve("ta001", search, params={"tries": 9})
if not os.path.exists("kept"):
    with open("kept", "wb") as file:
        pickle.dump(result, file)
with open("kept", "rb") as file:
    kept = pickle.load(file)
print(result.makespan, kept.rpd, kept.optimal, shoplab.verify(kept.instance, kept.to_dict()))
"""


@pytest.mark.slow
def test_a_script_finds_its_pickles_and_its_numba_cache_usable(released, tmp_path):
    (tmp_path / "script.py").write_text(KEEPS_THINGS)
    then = python(released, "script.py", cwd=tmp_path)
    assert list(tmp_path.glob("__pycache__/*.nbi"))
    assert python(ROOT, "script.py", cwd=tmp_path) == then
