"""The tuner's own CPU time, as a share of what runs of 100 ms would take.

    python -m benchmarks.tuner_cost [--trials 1000] [--solver aca]

Makespans come from a noisy formula over the solver's space. The journal is written, and the
summary is taken every 50 runs, as in a study.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from solvers.catalog import built_in_solver
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.tuners import make_tuner

RUN_SECONDS = 0.1


def cost(name: str, trials: int, folder: Path) -> tuple[int, float]:
    """The runs made and the tuner's CPU seconds, when a race is ended after this many trials."""
    solver, settings = built_in_solver(name), TuneSettings(runs=100 * trials)
    space, rng = read_space(solver, {}, settings), np.random.default_rng(0)
    optimum = rng.random(len(space.dimensions))
    started, formula, runs = time.process_time(), 0.0, 0
    tuner = make_tuner(solver, {}, settings, 20, folder / "journal.log", name)
    while requests := tuner.ask():
        if max(each.trial for each in requests) >= trials - 1:
            tuner.wind_up()
        for request in requests:
            before = time.process_time()
            point = space.locate(request.params)
            excess = 5 * (1 if point is None else np.nansum((point - optimum) ** 2))
            makespan = round(1000 * (100 + excess + rng.normal()))
            formula += time.process_time() - before
            tuner.tell(request, makespan)
            if (runs := runs + 1) % 50 == 0:
                tuner.summary()
    return runs, time.process_time() - started - formula


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--solver", default="aca")
    options = parser.parse_args()
    print("| Trials | Runs | Tuner's CPU time | For each run | Share of 100 ms runs |")
    print("|---:|---:|---:|---:|---:|")
    for trials in (options.trials // 10, options.trials // 3, options.trials):
        with tempfile.TemporaryDirectory() as folder:
            runs, seconds = cost(options.solver, max(trials, 1), Path(folder))
        each = seconds / runs
        print(
            f"| {trials:,} | {runs:,} | {seconds:.1f} s | {1000 * each:.2f} ms "
            f"| {each / RUN_SECONDS:.1%} |"
        )


if __name__ == "__main__":
    main()
