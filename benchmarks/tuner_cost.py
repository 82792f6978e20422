"""The tuner's own CPU time, as a share of what the runs would take if a whole one took 100 ms.

    python -m benchmarks.tuner_cost [--solver aca] [--sampler tpe]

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


def share(name: str, settings: TuneSettings, folder: Path) -> float:
    solver = built_in_solver(name)
    space, rng = read_space(solver, {}, settings), np.random.default_rng(0)
    optimum = rng.random(len(space.dimensions))
    started, formula, runs, work = time.process_time(), 0.0, 0, 0.0
    tuner = make_tuner(solver, {}, settings, 20, folder / "journal.log", name)
    while requests := tuner.ask():
        for request in requests:
            before = time.process_time()
            point = space.locate(request.params)
            excess = 5 * (1 if point is None else np.nansum((point - optimum) ** 2))
            makespan = round(1000 * (100 + excess + rng.normal()))
            formula += time.process_time() - before
            tuner.tell(request, makespan)
            work += request.share
            if (runs := runs + 1) % 50 == 0:
                tuner.summary()
    return (time.process_time() - started - formula) / (work * RUN_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="aca")
    parser.add_argument("--sampler")
    parser.add_argument("--cap", type=int, action="append", help="default: 300, 1000 and 10000")
    options = parser.parse_args()
    print("| Cap | As `runs` | As `work` |\n|---:|---:|---:|")
    for cap in options.cap or (300, 1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            both = (TuneSettings(sampler=options.sampler, **{key: cap}) for key in ("runs", "work"))
            shares = [f"{share(options.solver, each, Path(folder)):.1%}" for each in both]
        print(f"| {cap:,} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
