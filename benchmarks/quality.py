"""ARPD of solvers on any instances, by size class. Minutes are CPU time, and upper limits.

python -m benchmarks.quality taillard                               # auto at 5 n m ms: 18 minutes
python -m benchmarks.quality mk01..mk10 --seconds 10 --each         # 2 minutes
python -m benchmarks.quality vrf-small-sample                       # 1 minute
python -m benchmarks.quality vrf-large-sample --ms-per-operation 1  # 3 minutes
python -m benchmarks.quality setup-sample                           # 1 minute
python -m benchmarks.quality "$SHOPLAB_DATA/hfs/pan_ruiz_alfaro"    # 1 minute
python -m benchmarks.quality ta051..ta060 --solver auto --solver ig,removed=4 --solver aca@10
python -m benchmarks.quality taillard --objective flow_time --first 2 --records records
python -m benchmarks.quality taillard --problem blocking_flowshop --first 2
python -m benchmarks.quality vallada-tardiness --objective tardiness --above 10000 --first 2
python -m benchmarks.quality distributed-sample

A solver is NAME[,KEY=VALUE]...[@FACTOR], where FACTOR multiplies its budget. An instance is a
reference as `shoplab solve` takes it, or generated: setup_flowshop,jobs=50,machines=10,count=3.
The samples hold the first instance of each size: all 24 sizes of small VRF; large VRF up to 400
jobs, and 800x60; and each of the four setup classes up to 50 jobs. distributed-sample has, for each
of Taillard's 12 sizes, its k-th instance with k + 1 factories, for k from 1 to 6.
Where an instance has no best-known value, the reference is the best found in this run.
"""

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks import records
from solvers.api import formulation_of, generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance, rpd
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import formulated, load_instances
from solvers.solve import run_solver

SAMPLES = {
    "vrf-small-sample": [f"VFR{n}_{m}_1" for n in range(10, 61, 10) for m in (5, 10, 15, 20)],
    "vrf-large-sample": [
        *(f"VFR{n}_{m}_1" for n in range(100, 401, 100) for m in (20, 40, 60)),
        "VFR800_60_1",
    ],
    "setup-sample": [f"SDST{c}_ta{k:03}" for k in range(1, 52, 10) for c in (10, 50, 100, 125)],
    "distributed-sample": [
        f"ta{10 * size + k:03}_{k + 1}" for size in range(12) for k in range(1, 7)
    ],
}


class Score(NamedTuple):
    value: float
    optimal: bool
    cpu_seconds: float
    record: dict[str, Any] | None  # the schedule, if it beats the best-known value


Scores = dict[Instance, dict[str, list[Score]]]


def _name_and_settings(text: str) -> tuple[str, dict[str, str]]:
    name, *settings = text.split(",")
    return name, dict(setting.split("=", 1) for setting in settings)


def _instances(reference: str, formulation: Formulation) -> list[Instance]:
    if reference.split(",")[0] in PROBLEMS:
        problem, settings = _name_and_settings(reference)
        return [formulated(each, formulation) for each in generate(problem, **settings)]
    names = SAMPLES.get(reference, [reference])
    found = (load_instances(name, base=Path.cwd(), formulation=formulation) for name in names)
    return [instance for instances in found for instance in instances]


def _size(instance: Instance) -> str:
    return f"{instance.jobs}x{instance.machines}"


def _chosen(instances: list[Instance], above: float | None, first: int | None) -> list[Instance]:
    seen, chosen = Counter(), []
    for instance in instances:
        if above is None or (instance.best_known is not None and instance.best_known > above):
            seen[_size(instance)] += 1
            if first is None or seen[_size(instance)] <= first:
                chosen.append(instance)
    return chosen


def _score(instance: Instance, variant: str, limits: dict[str, float], seed: int) -> Score:
    text, _, factor = variant.partition("@")
    name, params = _name_and_settings(text)
    solver = built_in_solver(name)
    budget = Budget(**{key: limit * float(factor or 1) for key, limit in limits.items()})
    result = run_solver(instance, solver, solver.resolve(params), budget, seed)
    beats = instance.best_known is not None and result.value < instance.best_known
    record = records.compact_form(result) if beats and result.schedule else None
    return Score(result.value, result.optimal, result.cpu_seconds, record)


def _reference(instance: Instance, scores: Scores) -> float:
    if instance.best_known is not None:
        return instance.best_known
    return min(score.value for runs in scores[instance].values() for score in runs)


def _arpd(members: list[Instance], variant: str, scores: Scores) -> str:
    found = [rpd(s.value, _reference(i, scores)) for i in members for s in scores[i][variant]]
    return "undefined" if None in found else f"{fmean(found):.3f}"


def _totals(variant: str, scores: Scores) -> dict[str, str]:
    runs = [(score, i.best_known) for i, by in scores.items() for score in by[variant]]
    gaps = [score.value - best_known for score, best_known in runs if best_known is not None]
    return {
        "Runs that equal the best known": f"{gaps.count(0)} of {len(gaps)}",
        "Runs that beat it": f"{sum(gap < 0 for gap in gaps)} of {len(gaps)}",
        "Runs proved optimal": f"{sum(score.optimal for score, _ in runs)} of {len(runs)}",
        "CPU seconds": f"{sum(score.cpu_seconds for score, _ in runs):,.0f}",
    }


def _print_table(variants: list[str], scores: Scores, each: bool) -> None:
    classes = defaultdict(list)
    for instance in scores:
        classes[instance.name if each else _size(instance)].append(instance)
    classes["All"] = list(scores)
    print("| Instances | Count |", " | ".join(variants), "|")
    print("|---|" + "---:|" * (1 + len(variants)))
    for label, members in classes.items():
        arpds = (_arpd(members, variant, scores) for variant in variants)
        print(f"| {label} | {len(members)} |", " | ".join(arpds), "|")
    totals = [_totals(variant, scores) for variant in variants]
    for label in totals[0]:
        print(f"| {label} | |", " | ".join(column[label] for column in totals), "|")
    if unknown := sum(instance.best_known is None for instance in scores):
        print(f"\nFor {unknown} of the instances the reference is the best value of this run.")
    if any(_arpd(classes["All"], variant, scores) == "undefined" for variant in variants):
        print("\nThere is no percentage above a reference of 0. --above leaves such instances out.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("instances", nargs="+")
    parser.add_argument("--solver", action="append", help="default: auto")
    parser.add_argument("--problem", help="read the instances as this problem")
    parser.add_argument("--objective")
    parser.add_argument("--above", type=float, help="only those with a best-known value above it")
    parser.add_argument("--first", type=int, metavar="K", help="of those, K of each size")
    parser.add_argument("--records", type=Path, metavar="DIR", help="keep new best schedules there")
    parser.add_argument("--ms-per-operation", type=float, help="default: 5")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--evaluations", type=int)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--each", action="store_true", help="a row for each instance")
    return parser


def main() -> None:
    options = _parser().parse_args()
    given = {key: getattr(options, key) for key in Budget.__dataclass_fields__}
    limits = Budget(**given).to_dict() or {"ms_per_operation": 5.0}
    variants = options.solver or ["auto"]
    formulation = formulation_of(options.problem, options.objective)
    named = [instance for each in options.instances for instance in _instances(each, formulation)]
    if not (instances := _chosen(named, options.above, options.first)):
        sys.exit(f"--above and --first leave none of the {len(named)} instances.")
    scores = {instance: {variant: [] for variant in variants} for instance in instances}
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(options.processes, mp_context=context) as pool:
        runs = {
            pool.submit(_score, instance, variant, limits, seed): (instance, variant)
            for instance in sorted(instances, key=lambda instance: -instance.operations)
            for variant in variants
            for seed in range(1, options.seeds + 1)
        }
        for done, future in enumerate(as_completed(runs), 1):
            instance, variant = runs[future]
            scores[instance][variant].append(score := future.result())
            print(f"{done}/{len(runs)} {instance.name} {variant} {score.value}", file=sys.stderr)
            if options.records and score.record:
                records.keep(options.records, instance, score.record)
    print(f"ARPD at {Budget(**limits)}, {options.seeds} run(s) an instance\n")
    _print_table(variants, scores, options.each)


if __name__ == "__main__":
    main()
