"""auto against each paper's algorithm and against CP-SAT, which get ten times its time.

python -m benchmarks.rivals                          # at most 8 CPU minutes, on two cores
python -m benchmarks.rivals hybrid_flowshop --seconds 6 --count 5

The instances are new draws from each paper's generator, at a middle and a large size of its
experiments. The job shop paper has no generator and only tiny instances, so those are like
Brandimarte's. CP-SAT runs twice, as a tree search and on large neighbourhoods, and the better
result counts. Each run has one core.
"""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.instances.generate import generate
from solvers.problems.instance import Instance, rpd
from solvers.result import Result
from solvers.solve import run_solver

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


def _solve(instance: Instance, name: str, params: dict[str, str], seconds: float) -> Result:
    solver = built_in_solver(name)
    return run_solver(instance, solver, solver.resolve(params), Budget(seconds=seconds), 1)


def _contest(instance: Instance, seconds: float) -> tuple[Result, Result, Result]:
    """The results of auto, the paper's algorithm and CP-SAT."""
    longer = FACTOR * seconds
    exact = [_solve(instance, "cpsat", {"method": method}, longer) for method in ("tree", "lns")]
    results = (
        _solve(instance, "auto", {}, seconds),
        _solve(instance, CLASSES[instance.problem][0], {}, longer),
        min(exact, key=lambda result: (result.makespan, not result.optimal)),
    )
    print(instance.name, *(result.makespan for result in results), file=sys.stderr)
    return results


def _row(contests: list[tuple[Result, Result, Result]]) -> list[str]:
    auto, paper, exact = zip(*contests, strict=True)
    instance = auto[0].instance
    cells = [instance.problem, f"{instance.jobs}x{instance.machines}", paper[0].solver]
    for rival in (paper, exact):
        excess = [rpd(r.makespan, a.makespan) for r, a in zip(rival, auto, strict=True)]
        counts = sum(e > 0 for e in excess), excess.count(0), sum(e < 0 for e in excess)
        cells += [f"{fmean(excess):+.2f}", "-".join(map(str, counts))]
    unmoved = sum(result.makespan == result.curve[0][2] for result in exact)
    return [*cells, str(sum(result.optimal for result in exact)), str(unmoved)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="*", help="default: all five")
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
        rows = [_row([job.result() for job in each]) for each in jobs]
    print(
        f"auto has {options.seconds:g} s and each rival {FACTOR * options.seconds:g} s, on "
        f"{options.count} instance(s) of each size. Excess is a rival's mean makespan above "
        "auto's, in percent; W-T-L counts auto's wins, ties and losses. The last two columns count "
        "the instances where CP-SAT proved an optimum, and where it never improved on its start.\n"
    )
    print("| Problem | Size | Paper | Its excess | W-T-L | CP-SAT's excess | W-T-L ", end="")
    print("| Proved | Unimproved |\n|---|---|---|" + "---:|" * 6)
    for row in rows:
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
