"""`ig` against the plain C iterated greedy in ig.c: scans a second, and the time to match it.

python -m benchmarks.scans      # 4 minutes of CPU time, on two cores; needs cc

Both run on the first instances of Taillard's sizes from 50x20 to 500x20. A scan is one job tried at
every position. The baseline counts its own; for `ig` they are its evaluations divided by the jobs,
which undercounts, since some scans are of shorter sequences. The sweep is `ig`'s vector kernel by
itself, on an unchanging sequence. The time to match is when the mean of `ig`'s best makespans so
far first reaches the mean of the baseline's final ones.
"""

import argparse
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from numba import njit

from solvers.catalog import built_in_solver
from solvers.engine.budget import Budget
from solvers.engine.run import Run
from solvers.engine.shop import Shop
from solvers.problems.instance import Instance, rpd
from solvers.result import Result
from solvers.sets.resolve import load_instances
from solvers.solve import run_solver
from solvers.strong.greedy.one_order import fill_lanes
from solvers.strong.greedy.sweep import LANES, Sweeper, open_sweeper, sweep
from solvers.strong.timed_sequence import TimedSequence, start_sequence

SIZES = "50x20", "100x20", "200x20", "500x20"
#: `ig` gets this share of the baseline's time.
SHARE = 0.2


class Baseline(NamedTuple):
    makespan: int
    scans: int
    cpu_seconds: float


def _baseline(program: Path, seconds: float, instance: Instance) -> Baseline:
    rows = [(instance.jobs, instance.machines), *instance.shop.times.T.tolist()]
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    printed = subprocess.check_output([program, str(seconds), "1"], input=text, text=True)
    makespan, _, scans, cpu_seconds = printed.split()[:4]
    return Baseline(int(makespan), int(scans), float(cpu_seconds))


def _greedy(seconds: float, instance: Instance) -> Result:
    solver = built_in_solver("ig")
    return run_solver(instance, solver, solver.resolve({}), Budget(seconds=seconds), 1)


@njit
def _sweep_all(timed: TimedSequence, lanes: Sweeper, makespan: int, passes: int) -> None:
    batches = -(-len(timed.order) // LANES)
    for turn in range(passes * batches):
        fill_lanes(timed, lanes, turn % batches, batches, LANES)
        sweep(timed, lanes, turn % batches, makespan + 1)


def _sweep_rate(instance: Instance) -> float:
    passes, seconds = 10**8 // instance.jobs**2, []

    def search(shop: Shop, run: Run) -> None:
        timed = start_sequence(shop, run)
        lanes = open_sweeper(timed, run)
        for count in 1, passes:  # the first compiles
            started = time.thread_time()
            _sweep_all(timed, lanes, run.best, count)
            seconds.append(time.thread_time() - started)

    run_solver(instance, replace(built_in_solver("neh"), search=search), {}, None, 1)
    return passes * instance.jobs / seconds[-1]


def _time_to_reach(total: int, results: list[Result]) -> float | None:
    """The first moment at which the runs' best makespans add up to at most `total`."""
    best = [float("inf")] * len(results)
    points = ((at, run, value) for run, each in enumerate(results) for at, _, value in each.curve)
    for at, run, value in sorted(points):
        best[run] = min(best[run], value)
        if sum(best) <= total:
            return at
    return None


def _row(theirs: list[Baseline], ours: list[Result]) -> list[str]:
    seconds = fmean(run.cpu_seconds for run in theirs)
    their_rate = fmean(run.scans for run in theirs) / seconds
    scans = sum(run.evaluations / run.instance.jobs for run in ours)
    our_rate = scans / sum(run.cpu_seconds for run in ours)
    pairs = zip(theirs, ours, strict=True)
    arpd = fmean(rpd(their.makespan, our.instance.best_known) for their, our in pairs)
    match = _time_to_reach(sum(run.makespan for run in theirs), ours)
    rates = [f"{their_rate:,.0f}", f"{our_rate:,.0f}", f"{our_rate / their_rate:.1f}"]
    rates.append(f"{_sweep_rate(ours[0].instance) / their_rate:.1f}")
    times = ["not reached", f"over 1/{1 / SHARE:.0f}"]
    if match is not None:
        times = [f"{match:.3f}", f"1/{seconds / match:.1f}"]
    return [*rates, f"{seconds:.1f}", f"{arpd:.2f}", *times]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--ms-per-operation", type=float, default=2, help="the baseline's budget")
    parser.add_argument("--count", type=int, default=5, help="instances of each size, up to 10")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()

    print(
        "| Size | C, scans/s | ig, scans/s | Times as many | The sweep alone | C, seconds "
        "| C, ARPD | ig, seconds to match | Share of the time |"
    )
    print("|---|" + "---:|" * 8)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.cores) as pool:
        program, source = Path(folder, "ig"), Path(__file__).with_name("ig.c")
        subprocess.run(["cc", "-O3", "-march=native", "-o", program, source, "-lm"], check=True)
        for size in SIZES:
            instances = load_instances(f"taillard/{size}", base=Path.cwd())[: options.count]
            seconds = options.ms_per_operation * instances[0].operations / 1000
            _greedy(0.05, instances[0])  # compiles
            theirs = list(pool.map(partial(_baseline, program, seconds), instances))
            ours = list(pool.map(partial(_greedy, SHARE * seconds), instances))
            print(f"| {size} |", " | ".join(_row(theirs, ours)), "|", flush=True)


if __name__ == "__main__":
    main()
