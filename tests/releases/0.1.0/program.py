"""A user's program, written against release 0.1.0. It runs in a copy of this folder."""

import json
import subprocess

import shoplab


def command(line, status=0):
    done = subprocess.run(f"shoplab {line}", shell=True, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


assert "aca" in shoplab.list_solvers() and "taillard" in shoplab.list_sets()
(instance,) = shoplab.load_instances("ta001")
assert (instance.name, instance.jobs, instance.machines) == ("ta001", 20, 5)
result = shoplab.solve(instance, "neh", budget=shoplab.Budget(seconds=60), seed=1)
assert result.makespan == result.curve[-1][2] == shoplab.verify(instance, result.to_dict()) == 1286
(made,) = shoplab.generate("flowshop", jobs=3, machines=2, seed=1)
made = shoplab.Instance.from_dict(made.to_dict())
assert made.shop.times.tolist() == [
    [21, 80],
    [75, 57],
    [68, 43],
]
for attempt, error in [
    (lambda: shoplab.verify(instance, {"sequence": [0]}), shoplab.InvalidSchedule),
    (lambda: shoplab.solve(instance, "aca", params={"rho": -1}), shoplab.InputError),
]:
    try:
        attempt()
    except error:
        continue
    raise AssertionError(f"no {error}")

command("solve ta001 --solver neh --json > schedule.json")
assert "1286" in command("verify ta001 schedule.json")
command("solve nothing.txt", status=2)

# The study that made the stored one gives it again, in the same store.
name = "Tuned & failed"
before = shoplab.load_runs(name, store="store").query("variant in ('neh', 'broken')")
status = shoplab.run("tuned.yaml", store="store", workers=1)
assert (status.name, status.state, status.failed) == (name, "finished", 3)
assert 1 <= status.tuned["mine"]["jobs"] <= 4
after = shoplab.load_runs(name, store="store")
same = before.merge(after, on=["variant", "instance", "seed"])
assert len(same) == 12 and same.makespan_x.equals(same.makespan_y)

run_id = after.query("variant == 'mine' and phase == 'compare'").run_id.iloc[0]
assert shoplab.replay(run_id, store="store")
assert json.loads(command(f"show {run_id} --json --store store"))["variant"] == "mine"
assert shoplab.export(name, "runs.parquet", store="store") == len(after)
assert name in command("status --store store")
