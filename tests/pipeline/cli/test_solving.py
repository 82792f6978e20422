import json
import os
import signal
import subprocess
import sys

import pytest

import shoplab as api
from solvers.problems.registry import PROBLEMS
from tests.command import SHOPLAB, shoplab


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_neh_gives_the_published_makespans(cli):
    results = lines(cli("solve", "ta001..ta006", "--solver", "neh", "--json").out)
    assert [each["makespan"] for each in results] == [1286, 1365, 1159, 1325, 1305, 1228]
    first = results[0]
    assert (first["instance"], first["best_known"]) == ("ta001", 1278)
    assert first["rpd"] == pytest.approx(100 * 8 / 1278)
    assert sorted(first["sequence"]) == list(range(20))
    assert set(first["operations"][0]) == {"job", "step", "machine", "start", "end"}


def test_settings_seed_and_budget_reach_the_solver(cli):
    words = "solve ta021 --solver aca --set rho=1e-1 --seed 7 --evaluations 1e3 --json"
    (result,) = lines(cli(*words.split()).out)
    assert (result["params"]["rho"], result["seed"]) == (0.1, 7)
    assert 900 < result["evaluations"] <= 1000


@pytest.mark.parametrize("problem", PROBLEMS)
def test_generate_solve_verify_and_draw(cli, tmp_path, problem):
    cli("generate", problem, "--jobs", 6, "--seed=3", "--output", "one.json")
    solver = "bpso" if problem == "flexible_jobshop" else "neh"
    solved = cli("solve", "one.json", "--solver", solver, "--json", "--gantt", "out/a.svg").out
    (result,) = lines(solved)
    assert "J6" in cli("solve", "one.json", "--solver", solver).out
    assert "<svg" in (tmp_path / "out" / "a.svg").read_text()

    schedule = tmp_path / "schedule.json"
    schedule.write_text(solved)
    assert f"makespan {result['makespan']}" in cli("verify", "one.json", schedule).out
    schedule.write_text(json.dumps(result | {"makespan": 1}))
    assert "claims the makespan 1" in cli("verify", "one.json", schedule, status=1).err
    schedule.write_text(json.dumps(result | {"operations": result["operations"][1:]}))
    assert "invalid schedule" in cli("verify", "one.json", schedule, status=1).err


def test_the_files_names_appear(cli, tmp_path):
    (tmp_path / "plant.csv").write_text("Job;Saw;Drill\nbolt;5;1\nnut;1;5\nlong pin;3;3\n")
    done = cli("solve", "plant.csv", "--solver", "neh")
    assert "makespan 10" in done.out
    assert "nut, long pin, bolt" in done.out and "Saw Drill" in done.out
    assert "plant.csv" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve nowhere.txt", "nowhere.txt"),
        ("solve ta001 --solver nehh", "Did you mean 'neh'"),
        ("solve ta001 --solver aca --set rho", "KEY=VALUE"),
        ("solve ta001 --solver aca --set rho=2", "rho must be"),
        ("solve ta001 --solver bpso", "These do"),
        ("solve ta001 --seconds soon", "not a time"),
        ("solve ta001 --iterations 0", "iterations must be"),
        ("solve ta001 --seed -1", "seed must be"),
        ("solve ta001 --gantt a.bmp", ".svg"),
        ("verify ta001 nowhere.json", "nowhere.json"),
        ("generate flowshop --job 3", "Did you mean 'jobs'"),
        ("run quickstrat", "Did you mean 'quickstart'"),
        ("tune aca ta001", "at least two"),
        ("report nothing", "shoplab-store"),
        ("instances tailard", "Did you mean 'taillard'"),
    ],
)
def test_bad_input(cli, tmp_path, words, message):
    done = cli(*words.split(), status=2)
    assert message in done.err
    assert not done.out and not list(tmp_path.iterdir())


def test_a_solvers_exception_names_its_line(cli, tmp_path):
    (tmp_path / "bad.py").write_text("def search(shop, run):\n    print('noise')\n    1 / 0\n")
    done = cli("solve", "ta001", "--solver", "bad.py:search", "--json", status=1)
    assert "ZeroDivisionError" in done.err and "line 3" in done.err
    assert not done.out


def test_listings(cli):
    assert all(name in cli("solvers").out for name in api.list_solvers())
    assert "rho" in cli("solvers", "aca").out
    assert "brandimarte" in cli("instances").out
    assert "1278" in cli("instances", "taillard").out
    assert cli("--version").out == f"shoplab {api.__version__}\n"


def test_init_writes_a_study_and_overwrites_nothing(cli):
    cli("init")
    assert "90 runs, 0 already stored" in cli("run", "study.yaml", "--dry-run").out
    assert "exists" in cli("init", status=2).err


@pytest.mark.parametrize(
    ("words", "absent"),
    [
        ("--help", "numpy numba ray mlflow optuna pydantic"),
        ("solve ta001 --solver neh", "ray mlflow optuna pandas matplotlib pyarrow"),
    ],
)
def test_quick_commands_import_little(words, absent):
    done = shoplab(*words.split(), env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & set(absent.split())


def test_shell_completion():
    asked = {"_SHOPLAB_COMPLETE": "complete_bash", "COMP_WORDS": "shoplab re", "COMP_CWORD": "1"}
    assert shoplab(env=os.environ | asked).stdout.split() == ["report", "replay"]


def test_ctrl_c_stops_a_compiled_search(tmp_path):
    (tmp_path / "long.py").write_text(
        "import numba\n"
        "@numba.njit(nogil=True)\n"
        "def spin(run):\n"
        "    while run.next_iteration():\n"
        "        pass\n"
        "def search(shop, run):\n"
        "    spin.compile((numba.typeof(run),))\n"
        "    print('started', flush=True)\n"
        "    spin(run)\n"
    )
    words = [SHOPLAB, "solve", "ta001", "--solver", "long.py:search", "--seconds", "1h"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "started\n" in iter(process.stderr.readline, "")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["solvers", "tuning", "pipeline"])
def test_a_users_file_that_hides_our_package(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong one')")
    script = [sys.executable, "-c", "import shoplab; shoplab.status()"]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert f"{name}.py hides shoplab's own package" in done.stderr
    beside = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "taillard" in shoplab("instances", cwd=tmp_path, env=beside).stdout


@pytest.mark.slow
def test_compile_leaves_nothing_to_compile_on_first_use(tmp_path):
    cached = os.environ | {"SHOPLAB_CACHE": str(tmp_path)}
    assert "Compiling neh" in shoplab("compile", "neh", env=cached).stderr
    kernels = set(tmp_path.rglob("*.nbc"))
    shoplab("solve", "ta001", "--solver", "neh", env=cached)
    assert kernels and set(tmp_path.rglob("*.nbc")) == kernels


def test_compile_and_node_refuse_bad_input(cli):
    assert "Did you mean 'neh'" in cli("compile", "nehh", status=2).err
    assert "HOST:PORT" in cli("node", "--address", "127.0.0.1:port", status=2).err


def test_verify_takes_a_sequence_for_each_factory(cli, tmp_path):
    plant = {"problem": "distributed_flowshop", "factories": 2, "times": [[3, 4], [1, 2], [5, 1]]}
    (tmp_path / "plant.json").write_text(json.dumps(plant))
    (tmp_path / "found.json").write_text('{"sequences": [[1, 0], [2]]}')
    assert "valid, makespan 8" in cli("verify", "plant.json", "found.json").out
