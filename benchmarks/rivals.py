"""auto against NEH, iterated greedy, each paper's algorithm and CP-SAT, with ten times its time.

python -m benchmarks.rivals                          # at most 10 CPU minutes, on two cores
python -m benchmarks.rivals hybrid_flowshop --seconds 6 --count 5

The instances are new draws from each paper's generator, at a middle and a large size of its
experiments. The job shop paper has no generator and only tiny instances, so those are like
Brandimarte's. CP-SAT runs twice, as a tree search and on large neighbourhoods, and the better
result counts. Each run has one core. It prints the table and the counts of docs/benchmarks.md.
"""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import TypeAlias

from solvers.api import generate
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.problems.instance import Instance, rpd
from solvers.result import Result
from solvers.solve import run_solver
from tests.solvers.shorthand import FLOW_SHOPS

FACTOR = 10
#: For each problem, its paper's algorithm and the generator's settings for the two sizes.
CLASSES = {
    "flowshop": ("aca", [{"jobs": 50, "machines": 10}, {"jobs": 100, "machines": 20}]),
    "setup_flowshop": ("em", [{"jobs": 50, "machines": 10}, {"jobs": 200, "machines": 20}]),
    "transport_flowshop": ("aso", [{"jobs": 50, "machines": 10}, {"jobs": 200, "machines": 20}]),
    "hybrid_flowshop": ("ica", [{"jobs": 30, "machines": 4}, {"jobs": 100, "machines": 8}]),
    "flexible_jobshop": (
        "bpso",
        [
            {"jobs": 15, "machines": 8, "steps": "5..10"},
            {"jobs": 20, "machines": 15, "steps": "10..15", "choices": "1..5"},
        ],
    ),
}
#: The rivals, and the headings of their columns.
RIVALS = {
    "neh": "`neh`",
    "ig-classic": "`ig-classic`",
    "paper": "The paper's algorithm",
    "cpsat": "`cpsat`",
}
#: The results on one instance, by rival, with those of "auto" and of CP-SAT's "start".
Contest: TypeAlias = dict[str, Result]


def _solve(instance: Instance, name: str, budget: Budget, **params: str) -> Result:
    solver = built_in_solver(name)
    return run_solver(instance, solver, solver.resolve(params), budget, 1)


def _contest(instance: Instance, seconds: float) -> Contest:
    longer = Budget(seconds=FACTOR * seconds)
    exact = [_solve(instance, "cpsat", longer, method=method) for method in ("tree", "lns")]
    results = {
        "auto": _solve(instance, "auto", Budget(seconds=seconds)),
        "paper": _solve(instance, CLASSES[instance.problem][0], longer),
        "cpsat": min(exact, key=lambda result: (result.makespan, not result.optimal)),
    }
    if instance.problem in FLOW_SHOPS:
        results["ig-classic"] = _solve(instance, "ig-classic", longer)
        results["neh"] = results["start"] = _solve(instance, "neh", longer)
    else:  # one evaluation pays for the dispatching rule, and leaves nothing for the search
        results["start"] = _solve(instance, "cpsat", Budget(evaluations=1))
    print(instance.name, {name: each.makespan for name, each in results.items()}, file=sys.stderr)
    return results


def _excesses(contests: list[Contest], rival: str) -> list[float]:
    """By how many percent the rival's makespans are longer than auto's, where it ran."""
    return [rpd(each[rival].makespan, each["auto"].makespan) for each in contests if rival in each]


def _row(contests: list[Contest]) -> list[str]:
    instance = contests[0]["auto"].instance
    cells = [f"`{instance.problem}`", f"{instance.jobs}x{instance.machines}"]
    for rival in RIVALS:
        excesses = _excesses(contests, rival)
        name = f"`{CLASSES[instance.problem][0]}`: " if rival == "paper" else ""
        cells.append(f"{name}{fmean(excesses):.1f}" if excesses else "")
    return cells


def _totals(contests: list[Contest]) -> list[str]:
    cells = ["`auto`'s wins, ties and losses", ""]
    for rival in RIVALS:
        excesses = _excesses(contests, rival)
        counts = sum(e > 0 for e in excesses), excesses.count(0), sum(e < 0 for e in excesses)
        cells.append(", ".join(map(str, counts)))
    return cells


def _print(classes: list[list[Contest]]) -> None:
    contests = [contest for each in classes for contest in each]
    head = [["Problem", "Size", *RIVALS.values()], ["---"] * 2 + ["--:"] * len(RIVALS)]
    for row in [*head, *map(_row, classes), _totals(contests)]:
        print("|", " | ".join(row), "|")
    improved = sum(each["cpsat"].makespan < each["start"].makespan for each in contests)
    proved = sum(each["cpsat"].optimal for each in contests)
    print(
        f"\nCP-SAT improves on its start on {improved} of the {len(contests)} instances, "
        f"and proves {proved} optimal."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", help="default: all that have a size here")
    parser.add_argument("--seconds", type=float, default=0.5, help="for auto; default: 0.5")
    parser.add_argument("--count", type=int, default=3, help="instances of a size; default: 3")
    parser.add_argument("--seed", type=int, default=2026, help="of the instances")
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.problems) - set(CLASSES):
        parser.error(f"no problem {min(unknown)!r}: choose from {', '.join(CLASSES)}")

    classes = [
        generate(problem, count=options.count, seed=options.seed, **size)
        for problem in options.problems or CLASSES
        for size in CLASSES[problem][1]
    ]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(options.processes, mp_context=context) as pool:
        jobs = [[pool.submit(_contest, one, options.seconds) for one in each] for each in classes]
        results = [[job.result() for job in each] for each in jobs]
    print(
        f"auto has {options.seconds:g} s and each rival {FACTOR * options.seconds:g} s, on "
        f"{options.count} instance(s) of each size. The figures are the mean percentage by which "
        "a rival's makespan is longer than auto's.\n"
    )
    _print(results)


if __name__ == "__main__":
    main()
