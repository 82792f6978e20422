"""The speed of this code beside a release's, in one run: evaluations and trivial runs a second.

The release is taken from its commit, so this needs the repository's history. The two take turns
in rounds, since a machine's speed drifts. Their speeds are medians over the rounds.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from pipeline.store.store import Store

ROOT = Path(__file__).parents[1]
#: Answers each line of JSON with that run's evaluations a second, through the public names alone.
SERVER = """
import json, sys, shoplab
for line in sys.stdin:
    solver, problem, jobs, machines, seconds = json.loads(line)
    (instance,) = shoplab.generate(problem, jobs=jobs, machines=machines)
    result = shoplab.solve(instance, solver, budget=shoplab.Budget(seconds=seconds))
    print(result.evaluations / result.cpu_seconds, flush=True)
"""
SEQUENCE_SEARCHES = "aca acs aso em ica ig-classic m-mmas mmas paco pso sa tabu"
CASES = [
    *((solver, "flowshop", 50, 20) for solver in SEQUENCE_SEARCHES.split()),
    ("sa", "flowshop", 20, 10),
    ("bpso", "flexible_jobshop", 30, 10),
]


def python(code: Path, *words: str, **options: object) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(code)}
    return subprocess.Popen([sys.executable, "-P", *words], env=environment, text=True, **options)


def evaluations(codes: list[Path], rounds: int) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    servers = [python(code, "-c", SERVER, **pipes) for code in codes]

    def ask(server: subprocess.Popen, case: tuple) -> float:
        print(json.dumps([*case, 0.1]), file=server.stdin, flush=True)
        return float(server.stdout.readline())

    for case in CASES:
        found = [[ask(server, case) for server in servers] for _ in range(rounds + 1)]
        show("`{}`, {} {}x{}: evaluations a second".format(*case), found[1:])
    for server in servers:
        server.communicate()


def trivial_runs(codes: list[Path], rounds: int) -> None:
    def rate(code: Path, runs: int) -> float:
        study = {"name": "bench", "instances": "taillard/20x5", "seeds": runs // 10}
        with tempfile.TemporaryDirectory() as folder:
            text = yaml.safe_dump(study | {"variants": {"neh": "neh"}})
            Path(folder, "study.yaml").write_text(text)
            words = "-m", "shoplab", "run", "study.yaml", "--workers", "2", "--store", "store"
            quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            if python(code, *words, cwd=folder, **quiet).wait():
                sys.exit(f"The study failed under {code}.")
            stored = Store(Path(folder, "store")).study("bench")
            (row,) = stored.query("SELECT epoch(min(started_at)) AS first FROM runs").to_pylist()
            return runs / (stored.manifest.updated_at - row["first"])

    for code in codes:
        rate(code, 10)  # which compiles
    show(
        "Trivial runs a second, checked and stored",
        [[rate(code, 20_000) for code in codes] for _ in range(rounds)],
    )


def show(measure: str, rounds: list[list[float]]) -> None:
    then, now = map(statistics.median, zip(*rounds, strict=True))
    ratio = statistics.median(ours / theirs for theirs, ours in rounds)
    best_then, best_now = map(max, zip(*rounds, strict=True))
    ratios = f"{ratio:.0%} | {best_now / best_then:.0%}"
    print(f"| {measure} | {then:,.0f} | {now:,.0f} | {ratios} |", flush=True)


PARTS = {"evaluations": (evaluations, 25), "runs": (trivial_runs, 15)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="8742c4d", help="default: that of release 0.1.0")
    parser.add_argument("--folder", type=Path, help="where that commit is unpacked already")
    parser.add_argument("--part", choices=PARTS, action="append", help="default: both")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not options.folder:
            archive = subprocess.check_output(["git", "archive", options.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        print("| Measure | Release | This code | Median ratio | Ratio of the best |")
        print("|---|---|---|---|---|")
        for part in options.part or PARTS:
            measure, rounds = PARTS[part]
            measure([options.folder or Path(scratch), ROOT], rounds)
