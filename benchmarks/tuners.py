"""Compares tuners at equal numbers of solver runs, on instances that they never saw.

    python -m benchmarks.tuners [--seeds 20] [--runs 1000] [--scenario aca] [--method race]

Budgets are in evaluations, so the results do not depend on the machine's load. They are cached by
the code and data behind them. irace needs Rscript and its package (Debian's r-cran-irace).
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import rival_tuners
from benchmarks.tuning_scenarios import CACHE, SCENARIOS, Scenario
from tuning.dimensions import Floats
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.space import Params
from tuning.tuners import make_tuner

#: A method's name may end in the part of the runs that it gets.
METHODS = ["defaults", "taguchi", "random", "tpe", "irace", "race", "race/2", "race/5"]
PAIRS = [
    *(("race", rival) for rival in METHODS[:5]),
    ("race/2", "irace"),
    ("race/5", "taguchi"),
]
_HERE = Path(__file__).parent
_OURS = [file.read_text() for file in sorted(_HERE.parent.glob("tuning/*.py"))]
_RIVALS = [(_HERE / name).read_text() for name in ("rival_tuners.py", "irace.R")]


def tune(scenario: Scenario, method: str, runs: int, seed: int) -> Params:
    solver, instances = scenario.solver, len(scenario.training)
    if method == "defaults":
        return solver.resolve({})
    if method in ("irace", "tpe"):
        space = read_space(solver, {}, TuneSettings())
        return getattr(rival_tuners, method)(space, scenario.makespan, instances, runs, seed)
    # Taguchi too gets the whole space, as the paper's narrower levels would hold it back.
    settings = TuneSettings(method=method, runs=runs, seed=seed)
    tuner = make_tuner(replace(solver, levels={}), {}, settings, instances, None, method)
    while requests := tuner.ask():
        for each in requests:
            tuner.tell(each, scenario.makespan(each.params, each.instance, each.seed))
    return tuner.summary().params


def measure(scenario: Scenario, label: str, runs: int, seed: int) -> list[float]:
    """The mean makespan on each test instance of the settings that a method chose."""
    method, _, part = label.partition("/")
    runs //= int(part or 1)
    key = [method, runs, seed, _RIVALS if method in ("irace", "tpe") else _OURS]
    params = scenario.cached(key, partial(tune, scenario, method, runs, seed))
    print(f"{scenario.name} {label} seed {seed}: {params}", file=sys.stderr)
    return scenario.test(params, seed)


def interval(differences: Floats) -> str:
    """The mean and its 95% interval, in bold if that leaves out 0."""
    mean, count = differences.mean(), len(differences)
    half = stats.t.ppf(0.975, count - 1) * differences.std(ddof=1) / np.sqrt(count)
    text = f"{mean:+.2f} ± {half:.2f}"
    return f"**{text}**" if abs(mean) > half else text


def print_table(title: str, names: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n| {title} | " + " | ".join(f"`{name}`" for name in names) + " |")
    print("|---|" + "---:|" * len(names))
    for label, cells in rows.items():
        print(f"| {label} | " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="tuning seeds, at least 2")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--scenario", action="append", choices=[each.name for each in SCENARIOS])
    parser.add_argument("--method", action="append", choices=METHODS)
    parser.add_argument("--instance-seed", type=int, default=1, help="other instances")
    parser.add_argument("--cache", type=Path, default=CACHE, help="an SQLite file")
    options = parser.parse_args()
    methods = [each for each in METHODS if each in (options.method or METHODS)]
    scenarios = [
        replace(each, instance_seed=options.instance_seed, cache=options.cache)
        for each in SCENARIOS
        if each.name in (options.scenario or [each.name])
    ]
    makespans = np.array(  # by seed, scenario, method and instance
        [
            [[measure(each, m, options.runs, seed) for m in methods] for each in scenarios]
            for seed in range(1, options.seeds + 1)
        ]
    )
    best = makespans.min(axis=(0, 2), keepdims=True)
    arpd = dict(zip(methods, (100 * (makespans / best - 1)).mean(3).T, strict=True))
    names = [each.name for each in scenarios]
    print_table("ARPD", names, {m: [f"{each.mean():.2f}" for each in arpd[m]] for m in methods})
    rows = {
        f"{ours} less {rival}": [
            interval(a - b) for a, b in zip(arpd[ours], arpd[rival], strict=True)
        ]
        for ours, rival in PAIRS
        if ours in arpd and rival in arpd
    }
    print_table("Difference", names, rows)


if __name__ == "__main__":
    main()
