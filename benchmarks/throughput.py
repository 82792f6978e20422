"""What the pipeline costs: runs a second, the workers' busy share, and a million-run study.

Each figure comes from the real `shoplab run` in a process of its own, and from the runs it stored.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import yaml

from pipeline import offline
from pipeline.store.store import Store

SHOPLAB = str(Path(sys.executable).with_name("shoplab"))
# Its result depends on the parameter, with noise, so that a tuning has something to find.
SLEEPER = """\
import time

def search(shop, run, params):
    time.sleep(0.1)
    for _ in range(params.tries):
        run.evaluate(run.permutation(shop.jobs))
"""


@dataclass
class Measured:
    runs: int
    began: float  # when the command started, in seconds since the epoch
    seconds: float  # of the whole command
    working: float  # from the first run's start until the manifest says that all are stored
    memory: int  # the peak of the driver and its Ray client, until the runs are stored
    whole_memory: int  # the same, with the report
    cpu: dict[str, float]  # seconds, of the driver and of its Ray client, until then


def run_study(folder: Path, study: dict, workers: int, pause: float = 0.2) -> Measured:
    """Its memory and CPU time are read after each `pause`, which takes some CPU time too."""
    (folder / "study.yaml").write_text(yaml.safe_dump({"name": "bench", **study}))
    words = [SHOPLAB, "run", "study.yaml", "--workers", str(workers), "--store", "store"]
    began, samples = time.time(), []
    with (folder / "log").open("w") as log:
        driver = psutil.Popen(words, cwd=folder, stdout=log, stderr=log)
        while driver.poll() is None:
            with suppress(psutil.Error):
                ours = dict(zip(["driver", "client"], [driver, *driver.children()], strict=False))
                cpu = {name: sum(each.cpu_times()[:2]) for name, each in ours.items()}
                samples.append((time.time(), sum(p.memory_info().rss for p in ours.values()), cpu))
            with suppress(psutil.TimeoutExpired):
                driver.wait(pause)
    seconds = time.time() - began
    if driver.returncode:
        sys.exit((folder / "log").read_text())
    stored = Store(folder / "store").study("bench")
    (row,) = stored.query(
        "SELECT count(*) AS runs, epoch(min(started_at)) AS first FROM runs WHERE status = 'ok'"
    ).to_pylist()
    first, end = row["first"], stored.manifest.updated_at
    during = [each for each in samples if first <= each[0] <= end and len(each[2]) == 2] or samples
    cpu = {name: during[-1][2][name] - during[0][2].get(name, 0) for name in during[-1][2]}
    memory, whole = max(each[1] for each in during), max(each[1] for each in samples)
    return Measured(row["runs"], began, seconds, end - first, memory, whole, cpu)


def trivial(runs: int) -> dict:
    return {"instances": "taillard/20x5", "seeds": runs // 10, "variants": {"neh": "neh"}}


def measure_rate(folder: Path, options: argparse.Namespace) -> None:
    ours = run_study(folder, trivial(100_000), 2)
    rate = ours.runs / ours.working
    show("Trivial runs a second, checked and stored", f"{rate:,.0f}")
    show("The same over the whole command", f"{ours.runs / ours.seconds:,.0f}")
    show("Runs that MLflow's client then finds", f"{visible(folder / 'store'):,} of {ours.runs:,}")
    show_cost(ours)
    words = [sys.executable, "-m", "benchmarks.ray_tune", str(folder / "tune")]
    peer = subprocess.run(words, capture_output=True, text=True)
    if peer.returncode:
        sys.exit(peer.stdout + peer.stderr)
    theirs = float(peer.stdout.split()[-1])
    show("Ray Tune with its MLflow callback", f"{theirs:.1f} a second: {rate / theirs:,.0f} times")


def visible(store: Path) -> int:
    """How many runs MLflow gives, page by page."""
    offline.quiet_mlflow()
    from mlflow import MlflowClient

    client = MlflowClient(f"parquet://{store.absolute()}")
    experiment = client.get_experiment_by_name("bench").experiment_id
    count, token = 0, None
    while count == 0 or token:
        page = client.search_runs([experiment], "tags.kind = 'run'", 1, 25_000, page_token=token)
        count, token = count + len(page), page.token
    return count


def busy_share(folder: Path, workers: int, phase: str) -> str:
    """From when the last worker began its first run to the end of the phase's last run."""
    runs = Store(folder / "store").study("bench").runs(["key", "started_at", "finished_at"], phase)
    made = runs.to_pandas().drop_duplicates("key")
    starts, ends = (made[name].map(lambda at: at.timestamp()) for name in made.columns[1:])
    moments = sorted([*((at, 1) for at in starts), *((at, -1) for at in ends)])
    busy, since = 0, starts.min()
    for at, change in moments:
        busy += change
        if busy >= workers:
            since = at
            break
    shares = [
        (ends.clip(lower=begin) - starts.clip(lower=begin)).sum() / (workers * (ends.max() - begin))
        for begin in (since, starts.min())
    ]
    return f"{shares[0]:.1%} ({shares[1]:.1%} from the first run on)"


def measure_paid(folder: Path, options: argparse.Namespace) -> None:
    """The solvers' CPU time, as a share of two cores from the command's start to its end."""
    for runs in 300, 3000:
        study = {"instances": "taillard/50x20", "seeds": runs // 10, "budget": {"seconds": 0.1}}
        made = run_study(fresh(folder), study | {"variants": {"aca": "aca"}}, 2, pause=3)
        stored = Store(folder / "store").study("bench")
        (row,) = stored.query(
            "SELECT sum(cpu_seconds) AS cpu, epoch(min(started_at)) AS first, "
            "epoch(max(finished_at)) AS last FROM runs"
        ).to_pylist()
        first, last = row["first"] - made.began, row["last"] - made.began
        shares = [row["cpu"] / (2 * seconds) for seconds in (made.seconds, last, last - first)]
        show(
            f"Busy share of 2 cores by CPU time, {runs:,} runs of 100 ms",
            "{:.1%} of the whole command; {:.1%} up to the last run; {:.1%} from the first run "
            "to the last".format(*shares),
        )
        show("Before the first run; after the last", f"{first:.1f} s; {made.seconds - last:.1f} s")


def measure_busy(folder: Path, options: argparse.Namespace) -> None:
    sleeper = {"solver": "../sleeper.py:search", "params": {"tries": 1}}
    (folder.parent / "sleeper.py").write_text(SLEEPER)
    study = {"instances": "taillard/20x5", "seeds": 1200, "variants": {"sleeper": sleeper}}
    made = run_study(fresh(folder), study, 32)
    show("Busy share, 32 sleeping workers, comparing", busy_share(folder, 32, "compare"))
    show_cost(made)

    space = {"tries": {"low": 1, "high": 8}, "idle": {"low": 0.0, "high": 1.0}}
    tune = {"instances": "taillard/20x10", "runs": 12_000, "space": space}
    tuned = sleeper | {"params": {"tries": 1, "idle": 0.5}, "tune": tune}
    made = run_study(fresh(folder), study | {"seeds": 1, "variants": {"sleeper": tuned}}, 32)
    show("Busy share, 32 sleeping workers, tuning", busy_share(folder, 32, "tune"))
    show_cost(made)


def measure_million(folder: Path, options: argparse.Namespace) -> None:
    for runs in options.runs // 10, options.runs:
        made = run_study(fresh(folder), trivial(runs), 2)
        show(f"{runs:,} runs: time to store them", f"{made.working:.1f} s")
        show(f"{runs:,} runs: the whole command", f"{made.seconds:.1f} s")
        memory = f"{made.memory / 1e6:,.0f} MB ({made.whole_memory / 1e6:,.0f} MB with the report)"
        show(f"{runs:,} runs: the driver's memory", memory)
    show("Running it again", f"{run_study(folder, trivial(options.runs), 2).seconds:.1f} s")


def fresh(folder: Path) -> Path:
    if (folder / "store").exists():
        (folder / "store").rename(tempfile.mkdtemp(dir=folder))
    return folder


def show(measure: str, value: str) -> None:
    print(f"| {measure} | {value} |", flush=True)


def show_cost(made: Measured) -> None:
    for name, seconds in made.cpu.items():
        show(f"CPU time of the {name} a run", f"{1e6 * seconds / made.runs:,.0f} µs")


PARTS = {
    "rate": measure_rate,
    "paid": measure_paid,
    "busy": measure_busy,
    "million": measure_million,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="default: all")
    parser.add_argument("--runs", type=int, default=1_000_000, help="of the large study")
    options = parser.parse_args()
    os.environ.pop("SHOPLAB_STORE", None)
    for solver in "neh", "aca":  # compile first
        words = [SHOPLAB, "solve", "ta001", "--solver", solver, "--iterations", "1"]
        subprocess.run(words, check=True, capture_output=True)
    print("| Measure | Result |\n|---|---|")
    for part in options.part or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            (Path(scratch) / "study").mkdir()
            PARTS[part](Path(scratch) / "study", options)
