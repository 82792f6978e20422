"""The CPU time of `shoplab status` on a store of many small studies, start-up included.

One real study of 20 runs is run, and the others are copies of it under other names.

    python -m benchmarks.many_studies STORE --studies 300
"""

import argparse
import resource
import statistics
import subprocess
import sys
from pathlib import Path

from rich.console import Console

from pipeline.store.store import Store
from pipeline.study.driver import Options, run_plan
from pipeline.study.identity import digest
from pipeline.study.loading import load_plan

STUDY = {
    "name": "first",
    "instances": "ta001..ta005",
    "seeds": 2,
    "budget": {"iterations": 2},
    "variants": {"neh": "neh", "ants": "aca"},
}
_REPEATS = 5


def fill(store: Store, studies: int) -> None:
    """The studies are kept for the next time."""
    run_plan(load_plan(STUDY), store, Options(workers=1), Console(stderr=True))
    first = store.study("first")
    missing = {f"copy-{number}" for number in range(1, studies)} - {*store.names()}
    rows = [store.find_run(run_id) for run_id in first.stored()] if missing else []
    for name in missing:
        with store.writer(name, print) as writer:
            for planned, outcome in rows:
                writer.append(
                    planned._replace(study=name, run_id=digest(name + planned.run_id)), outcome
                )
            writer.save(first.manifest.model_copy(update={"name": name}))


def cpu_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("store", type=Path)
    parser.add_argument("--studies", type=int, default=300)
    options = parser.parse_args()
    fill(store := Store(options.store, create=True), options.studies)
    command = [sys.executable, "-m", "shoplab", "status", "--store", str(store.path)]
    times = [cpu_seconds(command) for _ in range(_REPEATS)]
    print(
        f"status on {len(store.names())} studies: {statistics.median(times):.2f} CPU seconds "
        f"(the median of {_REPEATS}; at most {max(times):.2f})"
    )


if __name__ == "__main__":
    main()
