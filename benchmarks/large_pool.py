"""The busy share of a pool that is larger than any machine here, on a simulated clock.

    python -m benchmarks.large_pool [--workers 1000] [--runs 100000] [--seconds 10] [--parallel N]

The real agenda and tuner hand out the runs, and write their journal. The clock advances by the CPU
time that they really take, since the driver can do nothing else meanwhile. Runs take up to a fifth
more or less than `--seconds`, and their makespans come from a noisy formula.
"""

import argparse
import heapq
import json
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pipeline.store.rows import Outcome, PlannedRun
from pipeline.study.agenda import Agenda
from pipeline.study.describe import describe
from pipeline.study.feeding import underfed
from pipeline.study.loading import load_plan

#: What the rest of the driver takes for a run, as benchmarks.throughput measures it.
STORING_SECONDS = 0.0003
#: For a task to reach a worker, and again for its result to come back.
NETWORK_SECONDS = 0.02


def agenda_for(journal: Path | None = None, **tune: object) -> Agenda:
    instances = {"generate": "flowshop", "jobs": 20, "machines": 5, "count": 50, "seed": 1}
    variant = {"solver": "aca", "tune": {"instances": instances, **tune}}
    study = {"name": "large", "instances": "ta001", "budget": "10s", "variants": {"aca": variant}}
    agenda = Agenda(load_plan(study), lambda name: journal)
    agenda.resume({})
    return agenda


def makespan_of(planned: PlannedRun, rng: np.random.Generator) -> int:
    params = json.loads(planned.params)
    excess = math.log(params["ants"] / 8) ** 2 / 4 + 8 * (params["q0"] - 0.8) ** 2
    return round(100 * (100 + excess + (params["heuristic"] != "e") / 2 + rng.normal()))


def busy_share(
    agenda: Agenda, workers: int, seconds: float, clock: Callable[[], float] = time.process_time
) -> float:
    """From the first run of the tuning to its last. `clock` reads the driver's CPU time."""
    rng, (search,) = np.random.default_rng(0), agenda.searches
    free = [0.0] * workers  # a heap of when each worker has done what it was given
    results: list[tuple[float, str, object]] = []
    now = work = next_manifest = 0.0
    while search.tuned is None:
        began = clock()
        while results and results[0][0] <= now:
            pending = heapq.heappop(results)[2]
            outcome = Outcome("ok", 0, 0, "", "", "", value=makespan_of(pending.planned, rng))
            agenda.record(pending, outcome, made=True)
            now += STORING_SECONDS
        wanted = agenda.urgent()
        if now >= next_manifest:  # as often as the driver saves it
            before = clock()
            describe(agenda, "running", 0, []).model_dump_json()
            next_manifest = now + max(3, 50 * (clock() - before))
        now += clock() - began
        for pending in wanted:
            work += (length := seconds * rng.uniform(0.8, 1.2))
            end = max(free[0], now + NETWORK_SECONDS) + length
            heapq.heapreplace(free, end)
            heapq.heappush(results, (end + NETWORK_SECONDS, pending.planned.run_id, pending))
        now = max(now, results[0][0] if results else now)
    return work / (workers * max(free))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--parallel", type=int, help="default: what shoplab advises")
    options = parser.parse_args()
    advice = underfed(agenda_for(runs=options.runs), options.workers)
    parallel = options.parallel or (
        int(advice.split("parallel: ")[1].split("`")[0]) if advice else 16
    )
    with tempfile.TemporaryDirectory() as folder:
        agenda = agenda_for(Path(folder, "journal"), runs=options.runs, parallel=parallel)
        began = time.process_time()
        share = busy_share(agenda, options.workers, options.seconds)
    tuned = agenda.searches[0].tuned
    print(
        f"{options.workers:,} workers, parallel {parallel}: {share:.1%} busy over {tuned.runs:,} "
        f"runs of {len(tuned.trials):,} trials. The driver took "
        f"{time.process_time() - began:.0f} s."
    )


if __name__ == "__main__":
    main()
