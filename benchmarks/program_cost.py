"""What a program's run costs beyond the program's own start and work.

A study on one worker is timed from its first run's start to its last run's end. From that, each run
is charged all but the time that the same command takes when it is started in a bare loop.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import shoplab
from benchmarks.throughput import run_study
from pipeline.store.store import Store
from solvers.external.input_formats import input_file

EXAMPLE = Path(__file__).parents[1] / "examples/c/descent.c"
SHELL = '#!/bin/sh\nread -r jobs rest <"$1"\necho "cost $jobs.5"\n'
PYTHON = """\
import json, sys
print(json.dumps({"sequence": list(range(len(json.load(open(sys.argv[1]))["times"])))}))
"""
PATTERNS = {"sequence": "Best order: (.*)", "value": r"Cmax = (\d+)"}
C = {"command": ["./descent", "{instance}", "1", "0"], "input": "pairs", "output": PATTERNS}
LARGE = {
    "command": ["sh", "-c", "echo Best order: $(seq 500)", "{instance}"],
    "input": "taillard",
    "output": {"sequence": PATTERNS["sequence"]},
}
IMPROVING = {"command": ["sh", "-c", "cat $0", "found", "{instance}"], "output": PATTERNS}
OPAQUE = {"command": ["./first", "{instance}"], "output": {"value": "cost (.*)"}}
JSON = {"command": [sys.executable, "-S", "order.py", "{instance}"]}
CASES = {
    "C, 20x5, a checked sequence": ("ta001", C),
    "A shell line, 500x20, a checked sequence": ("ta111", LARGE),
    "A shell line, 50x20, 20 improving sequences": ("ta051", IMPROVING),
    "A shell script, an opaque instance": (None, OPAQUE),
    "Python, 20x5, lines of JSON": ("ta001", JSON),
}


def improvements(instance: shoplab.Instance, count: int) -> str:
    """Random sequences, from the worst to the best."""
    orders = (
        random.Random(seed).sample(range(instance.jobs), instance.jobs) for seed in range(count)
    )
    found = sorted((shoplab.verify(instance, {"sequence": each}), each) for each in orders)
    return "".join(f"Cmax = {value}\nBest order: {order}\n" for value, order in reversed(found))


def milliseconds(folder: Path, name: str | None, variant: dict, runs: int) -> tuple[float, float]:
    """Of a run in a study, and of the bare command."""
    (instance,) = shoplab.load_instances(name or "ta001")
    (folder / "data").write_bytes(
        input_file(instance, variant.get("input", "json") if name else "jobs")[1]
    )
    (folder / "found").write_text(improvements(instance, 20))
    command = [word.replace("{instance}", "data") for word in variant["command"]]
    began = time.perf_counter()
    for _ in range(runs):
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
    bare = time.perf_counter() - began
    given = {"instances": name} if name else {"instances": "data", "problem": "opaque"}
    run_study(folder, given | {"seeds": runs, "variants": {"program": variant}}, workers=1)
    span = "SELECT epoch(max(finished_at)) - epoch(min(started_at)) AS seconds FROM runs"
    seconds = Store(folder / "store").study("bench").query(span)["seconds"][0].as_py()
    return 1000 * seconds / runs, 1000 * bare / runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print("| Program | Alone | In a study | Beyond its own |\n|---|--:|--:|--:|")
    for label, (name, variant) in CASES.items():
        rounds = []
        for _ in range(options.rounds):
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                subprocess.run(["cc", "-O2", "-o", folder / "descent", EXAMPLE], check=True)
                (folder / "order.py").write_text(PYTHON)
                (folder / "first").write_text(SHELL)
                (folder / "first").chmod(0o755)
                rounds.append(milliseconds(folder, name, variant, options.runs))
        whole, bare = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {label} | {bare:.1f} ms | {whole:.1f} ms | {whole - bare:.1f} ms |", flush=True)


if __name__ == "__main__":
    main()
