"""ARPD of solvers on any instances, by size class. Minutes are CPU time, and upper limits.

python -m benchmarks.quality taillard                               # auto at 5 n m ms: 18 minutes
python -m benchmarks.quality mk01..mk10 --seconds 10 --each         # 2 minutes
python -m benchmarks.quality vrf-small-sample                       # 1 minute
python -m benchmarks.quality vrf-large-sample --ms-per-operation 1  # 3 minutes
python -m benchmarks.quality setup-sample                           # 1 minute
python -m benchmarks.quality "$SHOPLAB_DATA/hfs/pan_ruiz_alfaro"    # 1 minute
python -m benchmarks.quality ta051..ta060 --solver auto --solver ig,removed=4 --solver aca@10

A solver is NAME[,KEY=VALUE]...[@FACTOR], where FACTOR multiplies its budget. An instance is a
reference as `shoplab solve` takes it, or generated: setup_flowshop,jobs=50,machines=10,count=3.
The samples hold the first instance of each size: all 24 sizes of small VRF; large VRF up to 400
jobs, and 800x60; and each of the four setup classes up to 50 jobs.
Where an instance has no best-known makespan, the reference is the best found in this run.
"""

import argparse
import multiprocessing
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.problems.instance import Instance, rpd
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import load_instances
from solvers.solve import run_solver

SAMPLES = {
    "vrf-small-sample": [f"VFR{n}_{m}_1" for n in range(10, 61, 10) for m in (5, 10, 15, 20)],
    "vrf-large-sample": [
        *(f"VFR{n}_{m}_1" for n in range(100, 401, 100) for m in (20, 40, 60)),
        "VFR800_60_1",
    ],
    "setup-sample": [f"SDST{c}_ta{k:03}" for k in range(1, 52, 10) for c in (10, 50, 100, 125)],
}


class Score(NamedTuple):
    makespan: int
    optimal: bool
    cpu_seconds: float


def _name_and_settings(text: str) -> tuple[str, dict[str, str]]:
    name, *settings = text.split(",")
    return name, dict(setting.split("=", 1) for setting in settings)


def _instances(reference: str) -> list[Instance]:
    if reference.split(",")[0] in PROBLEMS:
        problem, settings = _name_and_settings(reference)
        return generate(problem, **settings)
    names = SAMPLES.get(reference, [reference])
    return [instance for name in names for instance in load_instances(name, base=Path.cwd())]


def _score(instance: Instance, variant: str, limits: dict[str, float], seed: int) -> Score:
    text, _, factor = variant.partition("@")
    name, params = _name_and_settings(text)
    solver = built_in_solver(name)
    budget = Budget(**{key: limit * float(factor or 1) for key, limit in limits.items()})
    result = run_solver(instance, solver, solver.resolve(params), budget, seed)
    return Score(result.makespan, result.optimal, result.cpu_seconds)


def _print_table(variants: list[str], scores: dict[Instance, dict[str, list[Score]]], each: bool):
    classes = defaultdict(list)
    for instance in scores:
        classes[instance.name if each else f"{instance.jobs}x{instance.machines}"].append(instance)
    classes["All"] = list(scores)
    references = {
        instance: instance.best_known or min(s.makespan for runs in by.values() for s in runs)
        for instance, by in scores.items()
    }
    print("| Instances | Count |", " | ".join(variants), "|")
    print("|---|" + "---:|" * (1 + len(variants)))
    for label, members in classes.items():
        arpds = (
            fmean(rpd(s.makespan, references[i]) for i in members for s in scores[i][variant])
            for variant in variants
        )
        print(f"| {label} | {len(members)} |", " | ".join(f"{arpd:.3f}" for arpd in arpds), "|")
    runs = [[s for by in scores.values() for s in by[variant]] for variant in variants]
    proved = (f"{sum(s.optimal for s in column)} of {len(column)}" for column in runs)
    print("| Runs proved optimal | |", " | ".join(proved), "|")
    seconds = (f"{sum(s.cpu_seconds for s in column):,.0f}" for column in runs)
    print("| CPU seconds | |", " | ".join(seconds), "|")
    if unknown := sum(not instance.best_known for instance in scores):
        print(f"\nFor {unknown} of the instances the reference is the best makespan of this run.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--solver", action="append", help="default: auto")
    parser.add_argument("--ms-per-operation", type=float, help="default: 5")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--each", action="store_true", help="a row for each instance")
    options = parser.parse_args()

    given = {key: getattr(options, key) for key in Budget.__dataclass_fields__}
    limits = Budget(**given).to_dict() or {"ms_per_operation": 5.0}
    variants = options.solver or ["auto"]
    instances = [instance for each in options.instances for instance in _instances(each)]
    scores = {instance: {variant: [] for variant in variants} for instance in instances}
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(options.processes, mp_context=context) as pool:
        runs = [
            (instance, variant, pool.submit(_score, instance, variant, limits, seed))
            for instance in sorted(instances, key=lambda instance: -instance.operations)
            for variant in variants
            for seed in range(1, options.seeds + 1)
        ]
        for done, (instance, variant, future) in enumerate(runs, 1):
            scores[instance][variant].append(score := future.result())
            print(f"{done}/{len(runs)} {instance.name} {variant} {score.makespan}", file=sys.stderr)
    print(f"ARPD at {Budget(**limits)}, {options.seeds} run(s) an instance\n")
    _print_table(variants, scores, options.each)


if __name__ == "__main__":
    main()
