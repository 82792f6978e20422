"""Fills a store with a made-up study of any size, to measure the store and its readers with.

No solver runs. Each run's sequence is the best of a few random ones and its makespan is that
sequence's true one, so schedules can be checked and drawn. Ids, times and curves are random, and
the runs arrive shuffled and in small flushes as a driver's do, so they compress no better.

    python -m benchmarks.synthetic_study STORE --runs 1000000
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.store.manifest import InstanceEntry, Manifest, TuningEntry, VariantEntry
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.store import Store, StoredStudy
from solvers.engine.checkpoints import sixtieth
from solvers.engine.parameters import Value
from solvers.engine.shop import Ints
from solvers.problems.instance import Instance
from tuning.protocol import Trial, Tuned

NAME = "synthetic"
JOBS, VARIANTS = 20, 10
_BUDGET = {"seconds": 0.1}
_VERSIONS = {"shoplab": "0.1.0", "python": "3.13.1", "numba": "0.68.0", "numpy": "2.4.6"}
_FLUSH = 3500  # runs: 0.7 s of a driver at full speed
_RUNS_A_TRIAL = 10


class _Setting(NamedTuple):
    variant: str
    trial: int | None
    params: dict[str, Value]
    draws: int  # the more random sequences a run picks from, the better it is


def build(store: Store, runs: int, name: str = NAME) -> StoredStudy:
    """About `runs` runs: ten variants on up to 1,000 instances, and a tuning of up to 2,000."""
    rng = np.random.default_rng(1)
    count = min(1000, max(3, round((runs / VARIANTS) ** 0.6)))
    seeds = max(1, round(runs / VARIANTS / count))
    instances = [_instance(rng, number) for number in range(count + _RUNS_A_TRIAL)]
    compared = [
        _Setting(f"ig-{n}", None, {"removed": 1 + n, "temperature": 0.4}, 2 + n // 3)
        for n in range(VARIANTS - 1)
    ]
    trials = [
        _Setting("tuned", n, {"removed": 1 + n % 8, "temperature": rng.random()}, 1 + n % 5)
        for n in range(min(200, max(5, runs // 500)))
    ]
    compared.append(trials[4]._replace(trial=None))
    tuning = _cells(range(VARIANTS, VARIANTS + len(trials)), range(count, len(instances)), 1)
    comparison = rng.permutation(_cells(range(VARIANTS), range(count), seeds))
    cells = np.concatenate([tuning, comparison])
    started = time.time() - len(cells) / 5000
    with store.writer(name, print) as writer:
        writer.supersede(list(writer.stored()))
        for instance in instances:
            store.put_instance(instance)
        for at in range(0, len(cells), _FLUSH):
            batch, clock = cells[at : at + _FLUSH], started + at / 5000
            for row in _rows(rng, name, compared + trials, instances, batch, clock):
                writer.append(*row)
            writer.flush()
        writer.save(_manifest(name, compared, trials, instances, seeds, started))
        return writer.study


def _instance(rng: np.random.Generator, number: int) -> Instance:
    """Every other one has a best-known makespan; the rest have the reference that moves."""
    times = rng.integers(1, 100, (JOBS, (5, 10, 20)[number % 3]))
    data = {"problem": "flowshop", "times": times.tolist(), "factors": {"times": "1..99"}}
    instance = Instance.from_dict(data | {"name": f"made-{number:04}"})
    return instance.with_best_known(instance.lower_bound) if number % 2 else instance


def _cells(settings: range, instances: range, seeds: int) -> Ints:
    grid = np.meshgrid(settings, instances, range(1, seeds + 1), indexing="ij")
    return np.stack(grid, axis=-1).reshape(-1, 3)


def _sequences(rng: np.random.Generator, count: int) -> Ints:
    return rng.random((count, JOBS)).argsort(axis=1)


def _makespans(times: Ints, sequences: Ints, instances: Ints | None = None) -> Ints:
    """Of each sequence on `times[job, machine]`, or on its own `times[instance, job, machine]`."""
    ends = np.zeros(sequences.shape, np.int64)
    for machine in np.moveaxis(times, -1, 0):
        work = machine[sequences] if instances is None else machine[instances[:, None], sequences]
        done = work.cumsum(axis=1)
        ends = done + np.maximum.accumulate(ends - done + work, axis=1)
    return ends[:, -1]


def _best_sequences(
    rng: np.random.Generator, instances: list[Instance], subjects: Ints, draws: Ints
) -> tuple[Ints, Ints]:
    times = np.zeros((len(instances), JOBS, 20), np.int64)  # extra machines take no time
    for padded, instance in zip(times, instances, strict=True):
        padded[:, : instance.machines] = instance.shop.times
    owners = np.repeat(np.arange(len(subjects)), draws)
    sequences = _sequences(rng, len(owners))
    makespans = _makespans(times, sequences, subjects[owners])
    best = np.lexsort((makespans, owners))[np.cumsum(draws) - draws]
    return sequences[best], makespans[best]


def _curves(
    rng: np.random.Generator, makespans: Ints, seconds: np.ndarray, evaluations: Ints
) -> Iterator[tuple[list[float], list[int], list[int]]]:
    """5 to 25 improvements, most of them early."""
    moments = np.sort(10 ** rng.uniform(-4, 0, (len(makespans), 25)), axis=1)
    gains = rng.geometric(0.1, moments.shape)
    values = makespans[:, None] + gains.sum(axis=1, keepdims=True) - gains.cumsum(axis=1)
    counts = (moments * evaluations[:, None]).astype(np.int64) + np.arange(25)
    parts = (moments * seconds[:, None]).tolist(), counts.tolist(), values.tolist()
    for points, at, count, value in zip(rng.integers(5, 26, len(values)), *parts, strict=True):
        yield at[-points:], count[-points:], value[-points:]


def _rows(
    rng: np.random.Generator,
    name: str,
    settings: list[_Setting],
    instances: list[Instance],
    cells: Ints,
    clock: float,
) -> Iterator[tuple[PlannedRun, Outcome]]:
    size, budget, libraries = len(cells), json.dumps(_BUDGET), json.dumps(_VERSIONS)
    draws = np.array([setting.draws for setting in settings])[cells[:, 0]]
    sequences, makespans = _best_sequences(rng, instances, cells[:, 1], draws)
    seconds, counts = 0.1 + rng.random(size) / 1000, rng.integers(2_000_000, 4_000_000, size)
    curves, ids = _curves(rng, makespans, seconds, counts), rng.bytes(32 * size).hex()
    described = [
        (name, "compare" if each.trial is None else "tune", each.variant, each.trial, "ig")
        + ("0" * 32, json.dumps(each.params), budget, True)
        for each in settings
    ]
    subjects = [
        (each.problem, each.name, each.digest, json.dumps(each.factors))
        + (JOBS, each.machines, each.best_known)
        for each in instances
    ]
    columns = cells, sequences, makespans, seconds, counts + 25, clock + 0.7 * rng.random(size)
    for row, values in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
        (setting, subject, seed), sequence, makespan, took, evaluations, start = values
        run_id, key = ids[64 * row : 64 * row + 32], ids[64 * row + 32 : 64 * row + 64]
        curve_seconds, curve_evaluations, curve_value = next(curves)
        outcome = Outcome(
            *("ok", start, start + took + evaluations % 997 / 1e6),
            *(f"node-{evaluations % 16}", "Made-up CPU @ 3.00GHz", libraries),
            value=makespan,
            checked=True,
            makespan=makespan,
            lower_bound=instances[subject].lower_bound,
            cpu_seconds=took,
            iterations=evaluations // 840,
            evaluations=evaluations,
            cut=evaluations // 20,
            sequence=sequence,
            curve_seconds=curve_seconds,
            curve_evaluations=curve_evaluations,
            curve_value=curve_value,
            curve_sixtieths=[sixtieth(moment, took) for moment in curve_seconds],
        )
        yield PlannedRun(run_id, key, *described[setting], *subjects[subject], seed), outcome


def _manifest(
    name: str,
    compared: list[_Setting],
    trials: list[_Setting],
    instances: list[Instance],
    seeds: int,
    started: float,
) -> Manifest:
    entries = [*map(InstanceEntry.of, instances)]
    variants = [
        VariantEntry(name=s.variant, solver="ig", code="0" * 32, params=s.params, budget=_BUDGET)
        for s in compared
    ]
    runs = _RUNS_A_TRIAL * len(trials)
    told = [
        Trial(n, each.params, "best" if n == 4 else "complete", _RUNS_A_TRIAL, 1.0 - each.draws)
        for n, each in enumerate(trials)
    ]
    variants[-1].tuning = TuningEntry(
        method="random",
        runs=runs,
        instances=entries[-_RUNS_A_TRIAL:],
        default_variant=variants[0].name,
        tuned=Tuned(
            *(True, runs, trials[4].params, list(trials[4].params), 4, told),
            progress=[(_RUNS_A_TRIAL * (n + 1), -float(n)) for n in range(5)],
            importances={"removed": 0.7, "temperature": 0.3},
        ),
    )
    return Manifest(
        name=name,
        description="Made-up runs, for measuring the store.",
        text=f"name: {name}  # written by benchmarks/synthetic_study.py\n",
        state="finished",
        budget=_BUDGET,
        seeds=list(range(1, seeds + 1)),
        instances=entries[:-_RUNS_A_TRIAL],
        variants=variants,
        versions=_VERSIONS,
        started_at=started,
        updated_at=time.time(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("--runs", type=int, default=1_000_000)
    arguments = parser.parse_args()
    study = build(Store(arguments.store, create=True), arguments.runs)
    print(f"The study {study.name!r} is in {study.folder}.")


if __name__ == "__main__":
    main()
