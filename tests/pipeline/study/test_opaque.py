"""`problem: opaque`, and values that are taken on trust."""

import csv
import json
import math
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import shoplab
from pipeline.store.measure import Measure
from pipeline.store.store import Store
from pipeline.study.loading import load_plan
from pipeline.tracking.views import views_of
from shoplab import InputError
from solvers.external.tracebacks import ProgramFailed
from tests import command

#: The distance of x from the number in the file, which nothing but this program can read.
DISTANCE = r"""#!/bin/sh
tail -c +3 "$1" | awk -v x="$2" '{ printf "cost %.17g\n", 9 + (x - $1) ^ 2
    printf "cost %.17g\n", (x - $1) ^ 2 - $1 / 7 }'
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("distance").write_text(DISTANCE)
    Path("distance").chmod(0o755)
    for kind, count in ("train", 5), ("test", 7):
        Path(kind).mkdir()
        for number in range(count):
            Path(kind, f"{number}.bin").write_bytes(b"\xff\0%.3f" % target(kind, number))


def target(kind, number):
    return 3 + int(number) / 100 + (kind == "train") / 1000


def study(instances=("test",), **variant):
    mine = {"command": ["./distance", "{instance}", "1"], "output": {"value": "cost (.*)"}}
    variants = {"mine": mine | variant}
    return {"name": "any", "problem": "opaque", "instances": list(instances), "variants": variants}


def solve(instances=("test/0.bin",), **variant):
    plan = load_plan(study(instances, **variant))
    return shoplab.solve(plan.instances[0], plan.variants[0].solver)


@pytest.mark.parametrize("text", ["0", "-3.5", "1e-300", "1.7976931348623157e308", "12345678901"])
def test_the_value_is_any_finite_number(text):
    result = solve(command=["echo", "cost", text])
    assert (result.value, result.checked, result.makespan) == (float(text), False, None)
    assert json.loads(json.dumps(result.to_dict()))["value"] == float(text)


def test_without_patterns_it_is_the_value_in_a_line_of_json():
    assert solve(command=["echo", '{"note": "x", "value": -2.5}'], output=None).value == -2.5
    with pytest.raises(ProgramFailed, match=r"give `output\.value`"):
        solve(command=["echo", "7"], output=None)


@pytest.mark.parametrize(
    ("entry", "name", "words"),
    [
        ("test/2.bin", "2", r"*/2.bin"),
        ({"path": "test/2.bin", "arguments": ["-n", "a b"]}, "2 -n 'a b'", "*/2.bin:-n:'a b'"),
        ({"arguments": ["f1", 10], "name": "sphere"}, "sphere", "f1:10"),
    ],
)
def test_a_program_gets_the_file_under_its_name_and_then_its_arguments(entry, name, words):
    script = f'IFS=:; case "$*" in {words}) echo cost 1; esac'
    assert solve([entry], command=["sh", "-c", script, "sh", "{instance}"]).instance.name == name


def test_an_instance_is_its_content_and_its_arguments():
    shutil.copy("test/0.bin", "copy")
    entries = ["test/0.bin", "copy", {"path": "copy", "arguments": "x"}, {"arguments": "x"}]
    assert [each.name for each in load_plan(study(entries)).instances] == ["0", "copy x", "x"]
    with pytest.raises(InputError, match="also test instances"):
        load_plan(study(params={"x": 1}, tune={"instances": ["copy"], "space": {"x": [1, 2]}}))


def test_a_folder_gives_files_of_any_kind_but_no_readme():
    for name in "README.md", "a.cnf.gz", "b.yaml":
        Path("train", name).write_text(name)
    assert [each.name for each in load_plan(study(["train"])).instances][5:] == ["a.cnf", "b"]


def test_a_files_name_counts_where_it_may_be_what_matters():
    for name in "a", "b":
        Path(name).touch()
        shutil.copy("test/0.bin", f"{name}.bin")
    entries = ["a", "b", {"path": "a.bin", "name": "c"}, {"path": "b.bin", "name": "d"}]
    assert len({each.data_set for each in load_plan(study(entries)).instances}) == 4


def test_the_store_keeps_the_file_and_its_labels():
    entry = {"path": "test/1.bin", "best_known": -0.25, "factors": {"kind": "hard"}}
    (instance,) = load_plan(study([entry])).instances
    (store := Store(Path("store"), create=True)).put_instance(instance)
    again = store.instance(instance.digest)
    assert again.original.content == Path("test/1.bin").read_bytes()
    assert (again.digest, again.best_known, again.factors) == (
        instance.digest,
        -0.25,
        {"kind": "hard"},
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (study(["ta001"]), "there is no file ta001"),
        (study([{"generate": "flowshop"}]), "an opaque instance has no 'generate'"),
        (study([{"path": "test", "name": "one"}]), "cannot serve 7 files"),
        (study() | {"objective": "flow_time"}, "has no `objective`"),
        (study(budget={"ms_per_operation": 5}), "give the budget in `seconds`"),
        (study(command=["echo", "{seconds}"]), "the budget is not given"),
        (study(command=["echo", "{jobs}"]), "it has no {jobs}"),
        (study(input="pairs"), "choose from: original"),
        (study(output={"sequence": "(.*)"}), "Give `output.value` alone."),
        (study([{"arguments": "x"}], command=["echo", "-i={instance}"]), "a word by itself"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError) as refused:
        load_plan(keys)
    assert message in str(refused.value)


def test_mlflow_shows_a_makespan_on_trust_as_its_value():
    shown = json.loads(views_of(Measure(on_trust=("theirs",)))["mlflow.sharedViewState.results"])
    assert {"metrics.`value`", "tags.`checked`"} <= set(shown["selectedColumns"])


def tables(name):
    report = Path(shoplab.report(name)).parent
    return {path.stem: list(csv.DictReader(path.open())) for path in report.rglob("*.csv")}, report


@pytest.mark.slow
def test_it_is_tuned_resumed_tracked_and_reported():
    from mlflow import MlflowClient

    tune = {"instances": ["train"], "runs": 200, "space": {"x": {"low": -10.0, "high": 10.0}}}
    keys = study(command=["./distance", "{instance}", "{x}"], params={"x": 9.0}, tune=tune)
    Path("any.yaml").write_text(yaml.safe_dump(keys))
    printed = command.shoplab("run", "any.yaml", "--workers", 2).stdout
    assert "were not checked" in printed and "Tuning beat the defaults in the rank test" in printed
    (status,) = shoplab.status("any")
    assert status.failed == 0 and abs(status.tuned["mine"]["x"] - 3) < 0.6
    runs = shoplab.load_runs("any")
    assert not runs.checked.any() and runs.makespan.isna().all()
    for run in runs.itertuples():
        best = target("train" if run.phase == "tune" else "test", run.instance)
        assert run.value == pytest.approx((json.loads(run.params)["x"] - best) ** 2 - best / 7)

    Path("test").rename("moved")
    Path("moved/6.bin").write_bytes(b"\xff\x002.5")
    Path("any.yaml").write_text(yaml.safe_dump(keys | {"instances": ["moved"]}))
    assert "Made 2 runs" in command.shoplab("run", "any.yaml", "--workers", 1).stderr

    run = shoplab.load_runs("any").iloc[0]
    shown = json.loads(command.shoplab("show", run.run_id, "--json").stdout)
    assert [point["value"] for point in shown["curve"]][1:] == [run.value]
    assert "taken on trust" in command.shoplab("replay", run.run_id, status=2).stderr
    tracked = MlflowClient(f"parquet:{Path('shoplab-store').absolute()}").get_run(run.run_id).data
    assert (tracked.tags["checked"], tracked.metrics["value"]) == ("false", run.value)
    rows = tables("any")[0]["cost-by-instance"]
    assert float(rows[0]["mine-default"]) == pytest.approx(36 - 3 / 7) and "jobs" not in rows[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "values", [(1e-15, 2e-15, 3e-15), (0.5, 1e308, sys.float_info.max), (-1e308, 0.0, 1e308)]
)
def test_extreme_values_are_ranked_rightly(values):
    keys = study(command=["sh", "-c", "echo cost {x}", "{instance}"], grid={"x": list(values)})
    assert shoplab.run(keys | {"seeds": 2}, workers=1).failed == 0
    assert sorted(set(shoplab.load_runs("any").value)) == list(values)
    found, _ = tables("any")
    rows = found.get("arpd") or found["ardi"]
    low, middle, high = (value / 1000 for value in values)
    figure, unit = ("ARPD", low) if "arpd" in found else ("ARDI", high - low)
    expected = [0, (middle - low) / unit * 100, (high - low) / unit * 100]
    assert [row["variant"] for row in rows] == [f"mine[x={value}]" for value in values]
    assert [float(row[figure]) for row in rows] == pytest.approx(expected)
    assert all(map(math.isfinite, expected))


@pytest.mark.slow
def test_a_value_on_trust_is_marked_wherever_it_appears():
    claims = {"command": ["sh", "-c", "echo 1277", "{instance}"], "output": {"value": "(.+)"}}
    variants = {"neh": "neh", "theirs": claims}
    keys = {"name": "mixed", "instances": ["ta001", "ta003"], "variants": variants}
    Path("mixed.yaml").write_text(yaml.safe_dump(keys))
    printed = command.shoplab("run", "mixed.yaml", "--workers", 1).stdout
    said = "The values of theirs were not checked"
    assert said in printed and "on trust" in printed and "best-known makespans" not in printed
    runs = shoplab.load_runs("mixed")
    assert list(runs.checked) == list(runs.variant == "neh")
    found, report = tables("mixed")
    assert {row["variant"]: row["values"] for row in found["arpd"]} == {
        "neh": "checked",
        "theirs": "on trust",
    }
    for name in found.keys() - {"variants", "hardware", "versions"}:  # which hold no result
        assert {row["taken on trust"] for row in found[name]} == {"theirs"}
        assert said in next(report.rglob(f"{name}.tex")).read_text()
