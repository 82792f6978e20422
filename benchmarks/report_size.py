"""The time, memory and size of the report of a large study.

One study gets its runs from many seeds, the other from very many instances. Both are made up, and
are kept in STORE for the next time. Each report is written by `shoplab report` in a new process.

    python -m benchmarks.report_size STORE --runs 1000000
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks import synthetic_study
from pipeline.store.manifest import InstanceEntry, Manifest, VariantEntry
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.store import Store
from solvers.problems.instance import Instance

WIDE = "many-instances"
_VARIANTS = ("first", "second")
_POINTS = 15


def build_wide(store: Store, runs: int) -> None:
    """Two variants and one seed. Every instance has one job, so a late start gives any makespan."""
    rng, entries, now = np.random.default_rng(1), [], time.time()
    moments = np.geomspace(1e-4, 0.1, _POINTS)
    with store.writer(WIDE, print) as writer:
        for number in range(runs // len(_VARIANTS)):
            factors = {"times": ("1..99", "1..9")[number % 2], "replicate": f"s1-{number}"}
            made = InstanceEntry(
                **{"name": f"made-{number}", "digest": rng.bytes(16).hex(), "problem": "flowshop"},
                **{"jobs": 1, "machines": 1, "operations": 1, "factors": factors},
            )
            if number == 0:  # the one that gets a Gantt chart
                real = Instance.from_dict({"problem": "flowshop", "times": [[1000]]})
                store.put_instance(replace(real, name=made.name))
                made.digest = real.digest
            made.data_set = made.digest
            entries.append(made)
            about = made.problem, made.name, made.digest, json.dumps(factors), 1, 1, None
            for rank, variant in enumerate(_VARIANTS):
                makespan, run_id = 1000 + int(rng.integers(50 + rank)), rng.bytes(16).hex()
                asked = WIDE, "compare", variant, None, "ig", "0" * 32, "{}", "{}", False
                outcome = Outcome("ok", now, now, "node", "Made-up CPU", "{}")._replace(
                    value=makespan,
                    checked=True,
                    makespan=makespan,
                    cpu_seconds=0.1,
                    operation_machines=[0],
                    operation_starts=[makespan - 1000],
                    curve_seconds=(moments * rng.uniform(0.5, 1)).tolist(),
                    curve_evaluations=list(range(1, _POINTS + 1)),
                    curve_value=list(range(makespan + _POINTS - 1, makespan - 1, -1)),
                )
                writer.append(PlannedRun(run_id, run_id, *asked, *about, 1), outcome)
            if number % 5000 == 0:
                writer.flush()
        writer.flush()
        variants = [VariantEntry(name=v, solver="ig", code="0" * 32, params={}) for v in _VARIANTS]
        planned = {"seeds": [1], "instances": entries, "variants": variants}
        times = {"started_at": now, "updated_at": time.time()}
        writer.save(Manifest(name=WIDE, text="", state="finished", **planned, **times))


def prepare(path: Path, name: str, runs: int) -> tuple[int, int]:
    """Builds the study unless it is there. Returns its numbers of runs and of instances."""
    store = Store(path, create=True)
    if name not in store.names():
        (build_wide if name == WIDE else synthetic_study.build)(store, runs)
    sql = "SELECT count(*) AS runs, count(DISTINCT instance) AS instances FROM runs"
    (found,) = store.study(name).query(f"{sql} WHERE phase = 'compare'").to_pylist()
    return found["runs"], found["instances"]


def measure(store: Path, name: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        words = ["report", name, "--store", str(store), "--output", folder]
        started = time.perf_counter()
        child = subprocess.Popen([sys.executable, "-m", "shoplab", *words], stdout=sys.stderr)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            sys.exit(f"The report of {name} failed.")
        page = (Path(folder) / "index.html").stat().st_size
        everything = sum(path.stat().st_size for path in Path(folder).rglob("*.*"))
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu = usage.ru_utime + usage.ru_stime
    sizes = [f"{size / 1e6:,.1f} MB" for size in (peak, page, everything)]
    return [f"{seconds:.1f} s", f"{cpu:.1f} s", *sizes]


def main() -> None:
    studies = [synthetic_study.NAME, WIDE]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--study", choices=studies, action="append", help="default: both")
    arguments = parser.parse_args()
    print("| Runs | Instances | Time | CPU time | Peak memory | Page | All files |")
    print("|--:" * 7 + "|")
    for name in arguments.study or studies:
        # In a process of its own, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            counts = pool.submit(prepare, arguments.store, name, arguments.runs).result()
        cells = [*(f"{count:,}" for count in counts), *measure(arguments.store, name)]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
