"""Studies of a user's problem and objective, on the real Ray."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import shoplab as api
from tests.command import shoplab

EXAMPLE = Path(__file__).parents[3] / "examples" / "energy" / "energy.py"
FILES = {
    "prices.py": "FINE = 2\n",
    "fines.py": "import numpy as np\n\ndef fines(data, completions):\n    import prices\n"
    "    return prices.FINE * np.count_nonzero(completions > data.due) - 10\n",
    "search.py": "def search(shop, run):\n    while run.next_iteration():\n"
    "        run.evaluate(run.permutation(shop.jobs))\n",
    "program.py": "import json, sys\npower = json.load(open(sys.argv[1]))['idle_power']\n"
    "print(json.dumps({'sequence': list(range(7))}))\n",
}
LINES = {"generate": "energy.py:green_line", "jobs": 7, "machines": 3, "count": 2}
ORDERS = {"generate": "flowshop", "jobs": 7, "tardiness_factor": 0.3, "count": 2}


@pytest.fixture
def run(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(name, status=0, **keys):
        variants = {"sa": "sa", "mine": "search.py:search"} | keys.pop("variants", {})
        study = {"budget": {"evaluations": 300}, "variants": variants, **keys}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(study))
        done = shoplab("run", f"{name}.yaml", "--workers", 1, cwd=tmp_path, status=status)
        return done.stderr, api.load_runs(name, store=tmp_path / "shoplab-store")

    return run


@pytest.mark.slow
def test_an_edit_redoes_exactly_the_runs_that_use_the_file(run, tmp_path):
    program = {"program": {"command": [sys.executable, "program.py", "{instance}"]}}
    energy = {"problem": "energy.py:green_line", "instances": [LINES], "variants": program}
    fines = {"objective": "fines.py:fines", "instances": [ORDERS]}
    _, lines = run("energy", **energy)
    _, before = run("fines", **fines)
    assert len(lines) == 6 and set(lines.objective) == {"energy"} and lines.checked.all()
    assert (before.value % 2 == 0).all() and before.value.min() > -10 and before.makespan.min() > 0

    (tmp_path / "prices.py").write_text("FINE = 3\n")
    said, after = run("fines", **fines)
    assert "0 of them already stored" in said or "already stored" not in said
    mine = [each[each.variant == "mine"].sort_values("instance").value for each in (before, after)]
    assert list((mine[0] + 10) / 2 * 3 - 10) == list(mine[1])
    said, _ = run("energy", **energy)
    assert "6 runs, 6 of them already stored" in said and "Starting Ray" not in said

    for name in *FILES, "energy.py":
        (tmp_path / name).unlink()
    for row in lines[lines.variant != "program"].itertuples():
        assert "Identical" in shoplab("replay", row.run_id, cwd=tmp_path).stdout
    shown = json.loads(shoplab("show", lines.run_id[0], "--json", cwd=tmp_path).stdout)
    assert (shown["value"], len(shown["operations"])) == (lines.value[0], 21)


@pytest.mark.slow
def test_a_cost_that_raises_fails_its_runs_with_the_line(run, tmp_path):
    (tmp_path / "prices.py").write_text("\n")
    _, runs = run("fines", status=1, objective="fines.py:fines", instances=[ORDERS])
    assert set(runs.status) == {"failed"}
    assert all(each.startswith("fines (fines.py, line 5) raised Attribute") for each in runs.error)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"objective": "tardiness"}, "instances.*ta001: it has no due dates"),
        ({"objective": "tardyness"}, "objective: there is no objective.*Did you mean 'tardiness'"),
        ({"problem": "no_wait"}, "problem: there is no problem"),
        ({"objective": "flow_time", "variants": {"b": "beam"}}, "beam does not solve.*flow_time"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_the_study_starts(keys, said, tmp_path):
    study = {"name": "a", "instances": ["ta001"], "variants": {"sa": "sa"}} | keys
    with pytest.raises(api.InputError, match=said):
        api.run(study, store=tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_a_study_has_one_objective(tmp_path):
    mixed = [*api.load_instances("ta001", objective="flow_time"), "ta002"]
    with pytest.raises(api.InputError, match="ta002 has the objective makespan, but ta001 has"):
        api.run({"name": "a", "instances": mixed, "variants": {"sa": "sa"}}, store=tmp_path)
