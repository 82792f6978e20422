"""`export --schedules` writes what `verify` accepts."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import shoplab
from pipeline.cli.main import app
from solvers.errors import InputError
from solvers.problems.registry import PROBLEMS
from tests.conftest import ROOT
from tests.pipeline.publishing import made_up
from tests.pipeline.publishing.made_up import PROGRAM, VALUE, search, shop, write

pytestmark = pytest.mark.usefixtures("without_ray", "home")

MINE = {"name": "s", "seeds": 3, "variants": {"mine": "mine.py:search"}}
SIZE = {"jobs": 5, "machines": 3}


def command(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def exported_and_verified(name, *options):
    said = command("export", name, "--schedules", "best").stderr
    runs = shoplab.load_runs(name).query("checked == True").set_index("run_id")
    forms = {}
    for file in Path("best").glob("*.json"):
        form = json.loads(file.read_text())
        run = runs.loc[form["run_id"]]
        for key in "instance", "variant", "value", "problem", "objective":
            assert form[key] == run[key]
        assert form["value"] == runs[runs.instance == form["instance"]].value.min()
        done = command("verify", f"best/instances/{file.name}", file, *options)
        assert f"{form['instance']}: valid" in done.stdout and "warning" not in done.stderr
        assert str(form["value"]) in done.stdout
        forms[form["instance"]] = form
    example = shlex.split(said.rpartition("To check one: shoplab ")[2])
    assert "valid" in command(*example).stdout
    return forms, said


@pytest.mark.parametrize("objective", ["makespan", "flow_time"])
def test_every_built_in_problem(objective):
    write({"mine.py": search()})
    flow_shops = [name for name in PROBLEMS if name != "flexible_jobshop"]
    entries = [{"generate": name, **SIZE} for name in flow_shops]
    shoplab.run(MINE | {"instances": entries, "objective": objective})
    forms, _ = exported_and_verified("s")
    assert sorted(form["problem"] for form in forms.values()) == sorted(flow_shops)


def test_a_store_of_release_0_1_0_with_a_job_shop():
    shutil.copytree(ROOT / "tests/releases/0.1.0/store", "shoplab-store")
    forms, said = exported_and_verified("problems")
    assert "flexible_jobshop" in {form["problem"] for form in forms.values()}
    assert "4 of 4 instances" in said


@pytest.mark.parametrize(
    ("key", "name", "entry"),
    [
        ("objective", "own.py:squares", {"path": "a.json", "best_known": 900000}),
        ("problem", "own.py:queue", {"generate": "own.py:queue"}),
    ],
)
def test_a_users_own(key, name, entry):
    write({"mine.py": search(), "own.py": made_up.OBJECTIVE + made_up.PROBLEM, "a.json": shop(1)})
    shoplab.run(MINE | {"instances": [entry], key: name})
    assert len(exported_and_verified("s", f"--{key}", name)[0]) == 1


def test_any_name_gets_a_file_of_its_own():
    names = ["../up", "a/b", "a b", "Same", "same", "nul", "-x", "工場", "x" * 400, "ta_1", "a#2"]
    write({"mine.py": search(), "all.json": "".join(shop(name, name=name) for name in names)})
    shoplab.run(MINE | {"instances": "all.json", "seeds": 1})
    assert sorted(exported_and_verified("s")[0]) == sorted(names)
    files = [path.name.lower() for path in Path("best").glob("*.json")]
    assert len(set(files)) == len(names)
    assert "ta_1.json" in files and "nul.json" not in files


def test_it_says_why_an_instance_has_none_and_drops_an_outdated_file(capsys):
    write({"mine.py": search(), "size": PROGRAM + 'grep -qv bad "$1"'})
    write({"good.json": shop(1), "bad.json": shop(2)})
    study = MINE | {"instances": ["good.json", "bad.json"], "seeds": 1}
    shoplab.run(study)
    assert shoplab.export("s", schedules="best") == 2
    shoplab.run(study | {"variants": {"p": {"command": ["./size", "{instance}"], "output": VALUE}}})
    assert shoplab.export("s", "runs.csv", schedules="best") == 2
    said = capsys.readouterr().err
    assert "0 of 2 instances" in said
    assert "(good): the values were taken on trust" in said and "(bad): all runs failed" in said
    assert Path("runs.csv").exists() and not list(Path("best").rglob("*.json"))


def test_no_file_of_the_users_is_replaced():
    write({"mine.py": search(), "instances/a.json": shop(1)})
    shoplab.run(MINE | {"instances": "instances"})
    for folder, cause in [
        (".", "not from an earlier export"),
        ("instances", "not from an earlier export"),
        ("mine.py", "is a file"),
        ("shoplab-store/best", "store's own files"),
    ]:
        with pytest.raises(InputError, match=cause):
            shoplab.export("s", schedules=folder)
    assert Path("instances/a.json").read_text() == shop(1)
