"""Each solver's first compilation, its overrun of a time budget, and its memory.

python -m benchmarks.limits                 # all solvers, two at a time
python -m benchmarks.limits auto ig beam
python -m benchmarks.limits auto --each-problem

Each solver is measured in fresh processes. The first compilation is the CPU time by which a short
run with an empty cache exceeds the solver's own time, on the first problem that the solver fits,
or with --each-problem on every one.
The overrun is the worst over the budgets and large instances below. The memory is the peak resident
size of a process that solves the 800x60 flow shop, as a worker's child does; the first figure
includes compiling.
"""

import argparse
import multiprocessing
import os
import re
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from solvers.api import generate, one_instance
from solvers.engine.budget import Budget
from solvers.problems.instance import Instance
from solvers.result import Result

SECONDS = 0.01, 0.2
#: By problem, and objective unless that is the makespan.
#: Setups at 800x60 would pass the limit on a table's size, so those have the largest public size.
LARGE = {
    "flowshop": {"jobs": 800, "machines": 60},
    "transport_flowshop": {"jobs": 800, "machines": 60},
    "flowshop flow_time": {"jobs": 800, "machines": 60},
    "flowshop weighted_tardiness": {"jobs": 800, "machines": 60},
    "no_wait_flowshop": {"jobs": 800, "machines": 60},
    "blocking_flowshop": {"jobs": 800, "machines": 60},
    "distributed_flowshop": {"jobs": 800, "machines": 60},
    "setup_flowshop": {"jobs": 500, "machines": 20},
    "hybrid_flowshop": {"jobs": 500, "machines": 20},
    "flexible_jobshop": {"jobs": 100, "machines": 20, "steps": "20"},
}


def _solve(name: str, instance: Instance, seconds: float, **params: int) -> Result:
    # Kernels choose their cache on import, so a process imports them only once that is settled.
    from solvers.catalog import built_in_solver
    from solvers.solve import run_solver

    solver = built_in_solver(name)
    params |= {"max_millions": 40} if name == "cpsat" else {}
    return run_solver(instance, solver, solver.resolve(params), Budget(seconds=seconds), 1)


def _problems(name: str) -> list[str]:
    from solvers.catalog import built_in_solver, samples

    fit = filter(built_in_solver(name).fits, samples())
    fitting = {f"{each.problem} {each.objective}".removesuffix(" makespan") for each in fit}
    return [problem for problem in LARGE if problem in fitting]


def _instance(problem: str, **size: object) -> Instance:
    name, _, objective = problem.partition(" ")
    (drawn,) = generate(name, tardiness_factor=0.5, weights="1..9", **size)
    return one_instance(drawn, objective=objective or None)


def _large(problem: str) -> Instance:
    return _instance(problem, **LARGE[problem])


def _peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def _cold(name: str, problem: str, folder: str) -> tuple[float, float]:
    os.environ["SHOPLAB_CACHE"] = folder
    small, start = _instance(problem, jobs=30, machines=15), time.process_time()
    result = _solve(name, small, 0.3)
    seconds = time.process_time() - start - result.cpu_seconds
    _solve(name, _large(problem), SECONDS[-1])
    return seconds, _peak_megabytes()


def _warm(name: str, problems: list[str]) -> tuple[float, str, float]:
    overruns, megabytes = [], 0.0
    for problem in problems:
        instance = _large(problem)
        for seconds in SECONDS:
            late = _solve(name, instance, seconds).cpu_seconds - seconds
            overruns.append((late, f"{problem}, {seconds} s"))
        megabytes = megabytes or _peak_megabytes()
    return *max(overruns), megabytes


def _widest_beam() -> float:
    """A round that wide takes minutes to touch all its memory, so count what it asks for."""
    instance = _large("flowshop")
    _solve("beam", instance, SECONDS[-1])
    resident = _peak_megabytes()
    tracemalloc.start()
    _solve("beam", instance, SECONDS[-1], width=10**9)
    return resident + tracemalloc.get_traced_memory()[1] / 2**20


def main() -> None:
    from solvers.catalog import solver_names

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("solvers", nargs="*", default=solver_names())
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--warm-only", action="store_true", help="leave out the compilation")
    parser.add_argument("--each-problem", action="store_true", help="a row for each problem")
    options = parser.parse_args()

    print("| Solver | First compilation, s | MB | Worst overrun, ms | Where | MB once compiled |")
    print("|---|---:|---:|---:|---|---:|")
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(options.processes, context, max_tasks_per_child=1) as pool,
    ):
        runs = []
        for name in options.solvers:
            fitting = pool.submit(_problems, name).result()
            for problems in [[each] for each in fitting] if options.each_problem else [fitting]:
                cold = partial(pool.submit, _cold, name, problems[0], f"{folder}/{len(runs)}")
                warm = pool.submit(_warm, name, problems)
                runs.append((name, None if options.warm_only else cold(), warm))
        for name, cold, warm in runs:
            first = "{:.1f} | {:.0f}".format(*cold.result()) if cold else " | "
            late, where, megabytes = warm.result()
            print(
                f"| {name} | {first} | {late * 1e3:.1f} | {where} | {megabytes:.0f} |", flush=True
            )
        if "beam" in options.solvers:
            print(f"\nThe widest beam at 800x60 needs {pool.submit(_widest_beam).result():.0f} MB.")


if __name__ == "__main__":
    main()
