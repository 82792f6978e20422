"""Studies of functions from cells and scripts."""

import gzip
import os
import subprocess
import sys
from dataclasses import replace

import pytest
import yaml

import shoplab
from pipeline.study.loading import load_plan, tuning_plan
from solvers.external.bundle import Bundle
from solvers.external.source import Source
from tests.command import shoplab as command
from tests.kernel import started_kernel
from tests.solvers.external.capture.cells import run_cell

PROBLEM = """
import numpy as np, shoplab
PRICE = np.array([2, 3])
def draw(rng, jobs=5): return {"times": rng.integers(1, 9, (jobs, 2))}
@shoplab.problem(fields={"times": ("job", "machine")}, generator=draw)
def line(data, sequence):
    return (data.times[sequence] @ PRICE).cumsum().sum()
"""


def plan_of(instances, **keys):
    return load_plan({"name": "s", "instances": instances, "variants": {"neh": "neh"}, **keys})


def digests(instances, **keys):
    return [each.digest for each in plan_of(instances, **keys).instances]


def test_every_way_to_give_a_problem_gives_the_same_instances(tmp_path):
    first, again = (run_cell(PROBLEM)["line"] for _ in "12")
    [made] = shoplab.generate(first)
    (path := tmp_path / "times.txt").write_text(str(made.data["times"].tolist()))
    read = {"path": path, "reader": lambda path: {"times": yaml.safe_load(path.read_text())}}
    expected = digests([made])
    assert digests([{"generate": again}]) == expected
    assert digests([made], problem=again) == expected
    assert digests([read], problem=again) == expected
    assert digests([{"generate": run_cell(PROBLEM.replace("3]", "4]"))["line"]}]) != expected


def test_an_overlap_is_seen_across_runs_of_the_cell():
    tested, tuned = (shoplab.generate(run_cell(PROBLEM)["line"]) for _ in "12")
    with pytest.raises(shoplab.InputError, match="also test instances"):
        plan_of(tested, variants={"sa": {"solver": "sa", "tune": {"instances": tuned}}})


def test_instances_of_an_earlier_version_are_warned_of():
    names = run_cell(PROBLEM)
    made = shoplab.generate(names["line"])
    run_cell(PROBLEM.replace("cumsum", "cumprod"), names)
    with pytest.warns(UserWarning, match="was made with an earlier version of line"):
        plan_of(made)


def test_a_study_is_written_with_the_names_of_its_functions(tmp_path):
    line, search = run_cell(PROBLEM)["line"], shoplab.solver()(lambda shop, run: None)
    plan = plan_of([{"generate": line}], problem=line, variants={"a": search})
    assert yaml.safe_load(plan.text) == {
        "name": "s",
        "instances": [{"generate": "line"}],
        "variants": {"a": "lambda"},
        "problem": "line",
    }
    made = shoplab.generate(line, count=2)
    plan = tuning_plan("sa", made, None, {}, None, 1, {}, tmp_path / "store", {"problem": line})
    assert plan.spec.name == "tune-sa-line"


def test_a_refusal_names_its_key_of_the_study():
    names = run_cell("def cost(data, completions): return later")
    with pytest.raises(shoplab.InputError, match="study, objective: cost uses later, which is not"):
        plan_of("ta001", objective=names["cost"])
    with pytest.raises(shoplab.InputError, match=r"variants\.a\.solver: cost uses later"):
        plan_of("ta001", variants={"a": names["cost"]})


def test_a_reader_that_fails_is_named_with_its_line(tmp_path):
    (path := tmp_path / "a.txt").write_text("x")
    read = run_cell("def read(path):\n    return int(path.read_text())")["read"]
    with pytest.raises(shoplab.InputError, match=r"the reader read \(.*line 2\) raised ValueError"):
        plan_of([{"path": path, "reader": read}])


CELLS = [
    "from typing import Annotated, NamedTuple\nimport numba, numpy as np, shoplab",
    "SHIFT = 1\nWORDS = {'a', 'b', 'c', 'd'}",
    """
class Params(NamedTuple):
    step: Annotated[int, shoplab.Param(low=0, search=(0, 9))] = 0

@numba.njit(cache=True)
def turned(jobs, by):
    return (np.arange(jobs) + by + SHIFT) % jobs

@shoplab.solver(problems=["flowshop"])
@numba.njit
def compiled(shop, run, params: Params):
    run.evaluate(turned(shop.jobs, params.step))
""",
    """
def plain(shop, run):
    with open("scratch.txt", "w") as file:
        file.write("x")
    run.evaluate(np.roll(np.arange(shop.jobs), len(WORDS)))

def broken(shop, run):
    raise ValueError("no luck")
""",
]
STUDY = """
variants = {"compiled": compiled, "plain": {"solver": plain}, "broken": broken}
keys = {"name": "s", "instances": "ta001", "budget": {"iterations": 1}, "variants": variants}
status = shoplab.run(keys, workers=1)
"""


@pytest.mark.slow
def test_cells(tmp_path, monkeypatch):
    def runs():
        return shoplab.load_runs("s", store=tmp_path / "shoplab-store").set_index("variant")

    def makespan(turn):
        return shoplab.verify("ta001", {"sequence": [(job + turn) % 20 for job in range(20)]})

    monkeypatch.setenv("PYTHONHASHSEED", "1")
    with started_kernel(tmp_path) as kernel:
        for cell in [*CELLS, STUDY]:
            kernel.run(cell)
        first = runs()
        assert first.makespan.dropna().to_dict() == {"compiled": makespan(1), "plain": makespan(-4)}
        assert '"Cell In[4]", line 7, in broken\n    raise ValueError' in first.error["broken"]
        kernel.run("turned(3, 1)")
        assert "3 of them already stored" in kernel.run(STUDY).printed

    monkeypatch.setenv("PYTHONHASHSEED", "2")
    with started_kernel(tmp_path) as kernel:
        for cell in ["other = 1", "other += 1\n" + "\n".join(CELLS)]:
            kernel.run(cell)
        assert "3 of them already stored" in kernel.run(STUDY).printed
        kernel.run("SHIFT = 2")
        assert "so the runs of compiled are redone" in kernel.run(STUDY).printed
    last = runs()
    assert last.makespan["compiled"] == makespan(2) != makespan(1)
    assert last.run_id["plain"] == first.run_id["plain"]
    assert "Identical" in command("replay", first.run_id["compiled"], cwd=tmp_path).stdout


SCRIPT = f"""
import os, prices
with open(os.environ["LOG"], "a") as log:
    log.write("ran")
{PROBLEM.replace("@ PRICE", "@ PRICE * prices.FACTOR")}
def make(tries):
    def search(shop, run, params: Params):
        for _ in range(tries * params.more):
            run.evaluate(run.permutation(shop.jobs))
    return search

from typing import Annotated, NamedTuple
class Params(NamedTuple):
    more: Annotated[int, shoplab.Param(low=1, search=(1, 9))] = 1

instances = shoplab.generate(line, count=4)
budget = shoplab.Budget(evaluations=50)
print(shoplab.tune(make(2), instances, runs=30, seeds=1, budget=budget, workers=1).failed)
"""


@pytest.mark.slow
def test_a_script(tmp_path):
    (code := tmp_path / "code").mkdir()
    (code / "prices.py").write_text("FACTOR = 10")
    for lines in 0, 3:
        (code / "script.py").write_text("OTHER = 1\n" * lines + SCRIPT)
        env = os.environ | {"LOG": str(tmp_path / "log")}
        words = [sys.executable, code / "script.py"]
        done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.stdout == "0\n", done.stderr
        assert ("Starting Ray" in done.stderr) == (lines == 0)
    assert (tmp_path / "log").read_text() == "ranran"

    for path in code.glob("*.py"):
        path.unlink()
    store = tmp_path / "shoplab-store"
    runs = shoplab.load_runs("tune-search", store=store)
    assert set(zip(runs.solver, runs.problem, runs.value % 10, strict=True)) == {
        ("search", "line", 0)
    }
    assert "Identical" in command("replay", runs.run_id[0], cwd=tmp_path).stdout

    # Whatever imported the stored code would now fail.
    for path in (store / "sources").iterdir():
        source = Source.from_bytes(gzip.decompress(path.read_bytes()))
        files = tuple(file._replace(content=b"1 / 0") for file in source.bundle.files)
        path.write_bytes(gzip.compress(replace(source, bundle=Bundle(files)).to_bytes()))
    for words in ("show", runs.run_id[0]), ("status", "tune-search"), ("report", "tune-search"):
        command(*words, cwd=tmp_path)
    assert "ZeroDivision" in command("replay", runs.run_id[0], cwd=tmp_path, status=2).stderr
