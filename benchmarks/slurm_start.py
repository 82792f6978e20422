"""Seconds from the start of a two-node Slurm job to the first run on each node.

    tests/slurm/up.sh python -m benchmarks.slurm_start

The script gives it a throw-away Slurm, and needs root. On a real cluster, leave the script out and
run this in a folder that the nodes share. The solver is compiled beforehand.
"""

import argparse
import shlex
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import shoplab
from benchmarks.throughput import SHOPLAB

STUDY = "{name: s, instances: ta051, seeds: 100, budget: 100ms, variants: {aca: aca}}"


def waits(folder: Path) -> list[float]:
    """For each node, in the order in which they began."""
    (folder / "study.yaml").write_text(STUDY)
    script = f"date +%s.%N >began; {shlex.quote(SHOPLAB)} run study.yaml --store store"
    job = ["sbatch", "--quiet", "--wait", "--nodes", "2", "--wrap", script]
    subprocess.run(job, cwd=folder, check=True)
    firsts = shoplab.load_runs("s", store=folder / "store").groupby("host").started_at.min()
    return sorted(first.timestamp() - float((folder / "began").read_text()) for first in firsts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = []
    shoplab.solve("ta051", "aca", budget=shoplab.Budget(seconds=0.1))
    for _ in range(parser.parse_args().rounds):
        with tempfile.TemporaryDirectory(dir=".") as scratch:
            rounds.append(waits(Path(scratch)))
    for name, seconds in zip(["first", "second"], zip(*rounds, strict=True), strict=True):
        print(f"The {name} node: median {median(seconds):.1f} s, at most {max(seconds):.1f} s")
