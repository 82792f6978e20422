"""A user's program, written against release 0.2.0. It runs in a copy of this folder."""

import json
import subprocess
import zipfile
from pathlib import Path

import mine

import shoplab


def command(line, status=0):
    done = subprocess.run(f"shoplab {line}", shell=True, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


# On one machine, the best order is that of time / rate.
data = json.loads(Path("data/test1.json").read_text())
best = sorted(range(5), key=lambda job: data["times"][job] / data["rates"][job])
ends = [sum(data["times"][job] for job in best[: place + 1]) for place in range(5)]
cost = round(sum(data["rates"][job] * end for job, end in zip(best, ends, strict=True)), 1)
(own,) = shoplab.load_instances("data/test1.json", problem=mine.one_machine)
assert shoplab.verify(own, {"sequence": best}) == cost
result = shoplab.solve(own, mine.search, params={"samples": 99}, seed=1)
assert (result.objective, result.checked, result.makespan) == ("holding", True, None)
assert result.value >= cost

in_order = {"sequence": list(range(20))}
assert shoplab.verify("ta001", in_order, objective="flow_time") == 18286
assert 0 < shoplab.verify("ta001", in_order, objective=mine.spread) < 1448
assert shoplab.verify("ta001", in_order, problem="no_wait_flowshop") == 2101
assert json.loads(command("solve ta001 --solver neh --objective flow_time --json"))["checked"]

name = "Own & tuned"
command("run own.yaml --store store", status=1)
command("run own.yaml --store store --allow-failures")
assert "sbatch" in command("run own.yaml --store store --seeds 9 --dry-run")
(status,) = shoplab.status(name, store="store")
assert status.state == "finished" and 1 <= status.tuned["mine"]["samples"] <= 9
runs = shoplab.load_runs(name, store="store", curves=True, schedules=True)
assert set(runs.phase) == {"tune", "ablation", "compare"}
good = runs.query("status == 'ok'").iloc[0]
assert good.curve_value[-1] == good.value and shoplab.replay(good.run_id, store="store")
assert shoplab.export(name, "third.parquet", at="1/3", store="store")
assert not shoplab.load_runs("opaque", store="store").checked.any()

assert shoplab.export("quoted", schedules="best", store="store") == 3
assert "1286" in command("verify ta001 best/ta001.json")
shoplab.archive("quoted", "quoted.zip", store="store")
assert any(each.endswith("study.yaml") for each in zipfile.ZipFile("quoted.zip").namelist())
