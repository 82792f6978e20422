"""What a user's problem costs: its speed inside `sa`, and the wait for its first result.

The problem is that of examples/energy, at 50 jobs and 10 machines.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numba import njit

import shoplab
from solvers.engine.records import read_only_record

PROBLEM = f"{Path(__file__).parents[1] / 'examples' / 'energy' / 'energy.py'}:green_line"
CALLS, ROUNDS = 100_000, 51


def speeds(instance: shoplab.Instance) -> dict[str, tuple[float, float]]:
    """Calls a second, and their share of the bare loop's in the same round. Both are medians."""
    cost, data = instance.criterion.code.function, read_only_record(instance.data)

    @njit
    def bare_loop(data, sequences, calls):
        total = 0.0
        for call in range(calls):
            total += cost(data, sequences[call % len(sequences)])
        return total

    rng = np.random.default_rng(1)
    sequences = np.array([rng.permutation(instance.jobs) for _ in range(64)])
    bare_loop(data, sequences, 1)

    def bare() -> float:
        began = time.thread_time()
        bare_loop(data, sequences, CALLS)
        return CALLS / (time.thread_time() - began)

    def annealing(**limit: float) -> float:
        result = shoplab.solve(instance, "sa", budget=shoplab.Budget(**limit))
        return result.evaluations / result.cpu_seconds

    kinds = {
        "a bare compiled loop": bare,
        "`sa` with a budget of evaluations": lambda: annealing(evaluations=CALLS),
        "`sa` with a budget of time": lambda: annealing(seconds=0.1),
    }
    rounds = np.array([[measure() for measure in kinds.values()] for _ in range(ROUNDS)])
    medians = zip(np.median(rounds, axis=0), np.median(rounds / rounds[:, :1], axis=0), strict=True)
    return dict(zip(kinds, medians, strict=True))


def first_result(instance: shoplab.Instance, solver: str) -> float:
    """Seconds for the whole command, with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "line.json")).write_text(json.dumps(instance.to_dict()))
        words = ["solve", str(file), "--problem", PROBLEM, "--solver", solver]
        environment = os.environ | {"SHOPLAB_CACHE": str(Path(folder, "cache"))}
        began = time.monotonic()
        command = [sys.executable, "-m", "shoplab", *words]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        return time.monotonic() - began


if __name__ == "__main__":
    (line,) = shoplab.generate(PROBLEM, jobs=50, machines=10)
    print("| Measure | Result |\n|---|---|")
    for kind, (speed, share) in speeds(line).items():
        print(f"| Calls a second in {kind} | {speed:,.0f} ({share:.0%}) |", flush=True)
    for name in "auto", "sa":
        print(f"| First result of `{name}`, with compilation | {first_result(line, name):.1f} s |")
