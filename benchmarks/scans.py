"""shoplab against the plain C iterated greedy in ig.c, on six flow shop problems. Needs cc.

python -m benchmarks.scans                                   # 5 minutes of CPU time, on one core
python -m benchmarks.scans --part rates --problem blocking   # 15 seconds

Both sides run on the first of Taillard's instances of a size, with generated due dates for
tardiness and four factories for the distributed flow shop.

values: At 100x20, the mean values of C, `cpsat` and `auto` at one budget, and the smallest share
of that budget with which `auto`'s mean is as good as C's. `auto` plans from its budget, so each
share is a run of its own.

rates: Moves a second of C and of the whole `ig`, start included. A move is one job tried at one
position other than its own, and is one of `ig`'s evaluations. A scan is as many moves as there are
jobs. The two take turns, so that a busy machine slows both.
"""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from benchmarks import baseline
from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.result import Result
from solvers.solve import run_solver

VALUE_SIZE = "100x20"
#: `auto` gets one part in so many of C's time.
SHARES = 1000, 500, 200, 100, 50, 20, 10, 5, 2
RATE_SIZES = "50x20", "100x20", "200x20", "500x20"
RATE_CASES = "makespan", "blocking", "flow_time", "tardiness"


def _solve(name: str, instance: Instance, seconds: float) -> Result:
    solver = built_in_solver(name)
    return run_solver(instance, solver, solver.resolve({}), Budget(seconds=seconds), 1)


def _mean_value(name: str, instances: list[Instance], seconds: float) -> float:
    return fmean(_solve(name, instance, seconds).value for instance in instances)


def _share_to_match(instances: list[Instance], seconds: float, target: float) -> str | None:
    """With the time really used, since a run may overrun a budget of milliseconds."""
    for share in SHARES:
        results = [_solve("auto", instance, seconds / share) for instance in instances]
        if fmean(result.value for result in results) <= target:
            return f"1/{share} ({1000 * fmean(result.cpu_seconds for result in results):,.0f} ms)"
    return None


def _value_row(program: Path, case: str, count: int, ms_per_operation: float) -> list[str]:
    instances = baseline.instances_of(case, VALUE_SIZE, count)
    seconds = ms_per_operation * instances[0].operations / 1000
    theirs = fmean(baseline.run(program, case, each, seconds).value for each in instances)
    exact, ours = (_mean_value(name, instances, seconds) for name in ("cpsat", "auto"))
    share = _share_to_match(instances, seconds, theirs) or ("1" if ours <= theirs else "over 1")
    known = [each.best_known for each in instances if each.best_known is not None]
    best_known = f"{fmean(known):,.1f}" if len(known) == len(instances) else ""
    values = (f"{value:,.1f}" for value in (theirs, exact, ours))
    return [case, f"{seconds:g}", best_known, *values, share]


def _rate(runs: Sequence[baseline.Outcome | Result]) -> float:
    return sum(run.evaluations for run in runs) / sum(run.cpu_seconds for run in runs)


def _rate_row(program: Path, case: str, size: str, count: int, ms: float) -> list[str]:
    instances, theirs, ours = baseline.instances_of(case, size, count), [], []
    seconds, jobs = ms * instances[0].operations / 1000, instances[0].jobs
    _solve("ig", instances[0], 0.05)  # compiles
    for instance in instances:
        theirs.append(baseline.run(program, case, instance, seconds))
        ours.append(_solve("ig", instance, seconds))
    rates = _rate(theirs), _rate(ours)
    moves, scans = (f"{r / 1e6:,.2f}" for r in rates), (f"{r / jobs:,.0f}" for r in rates)
    return [case, size, *moves, *scans, f"{rates[1] / rates[0]:.1f}"]


def _print_row(cells: Sequence[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _print_heading(*columns: str) -> None:
    print()
    _print_row(["Problem", *columns])
    print("|---|" + "---:|" * len(columns))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--part", choices=("values", "rates"), help="default: both")
    add("--problem", action="append", choices=baseline.CASES, help="default: all")
    add("--count", type=int, default=3, help="instances of each size, up to 10")
    add("--ms-per-operation", type=float, default=2, help="the budget for values")
    add("--rate-ms-per-operation", type=float, default=0.15, help="the budget for rates")
    add("--size", action="append", help=f"for rates; default: {', '.join(RATE_SIZES)}")
    options = parser.parse_args()

    cases, count = options.problem or list(baseline.CASES), options.count
    with tempfile.TemporaryDirectory() as folder:
        program = baseline.build(Path(folder))
        if options.part != "rates":
            _print_heading("Seconds", "Best known", "C", "cpsat", "auto", "Share to match C")
            for case in cases:
                _print_row(_value_row(program, case, count, options.ms_per_operation))
        if options.part != "values":
            units = (f"{who}, {n}/s" for n in ("million moves", "scans") for who in ("C", "ig"))
            _print_heading("Size", *units, "Times as many")
            for case in (case for case in RATE_CASES if case in cases):
                for size in options.size or RATE_SIZES:
                    _print_row(_rate_row(program, case, size, count, options.rate_ms_per_operation))


if __name__ == "__main__":
    main()
