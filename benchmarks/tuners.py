"""Compares tuners at equal solver work, on instances that they never saw.

    python -m benchmarks.tuners [--seeds 20] [--work 1000] [--scenario aca] [--method race/2]

Budgets are in evaluations, so the results do not depend on the machine's load. They are cached by
the code and data behind them. irace needs Rscript and its package (Debian's r-cran-irace).
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import rival_tuners
from benchmarks.tuning_scenarios import CACHE, DEVELOPMENT, SCENARIOS, Scenario
from tuning.dimensions import Floats
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.space import Params
from tuning.tuners import make_tuner

#: "race:tpe" is a race with that sampler, and "/2" gives a method half of the work.
METHODS = ["defaults", "taguchi", "tpe", "irace", "race", "race/2", "race/4"]
_RIVALS = ("irace", "tpe")
_HERE = Path(__file__).parent
_OUR_CODE = [file.read_text() for file in sorted(_HERE.parent.glob("tuning/*.py"))]
_RIVALS_CODE = [(_HERE / name).read_text() for name in ("rival_tuners.py", "irace.R")]


def tune(scenario: Scenario, method: str, work: int, seed: int) -> tuple[Params, float]:
    """The settings that a method chooses, and the CPU seconds that the solver took for it."""
    solver, instances, seconds = scenario.solver, len(scenario.training), []

    def value(params: Params, instance: int, seed: int, share: float = 1) -> float:
        result = scenario.solve(scenario.training[instance], params, seed, share)
        seconds.append(result.cpu_seconds)
        return result.value

    if method == "defaults":
        return solver.resolve({}), 0
    if method in _RIVALS:
        space = read_space(solver, {}, TuneSettings())
        return getattr(rival_tuners, method)(space, value, instances, work, seed), sum(seconds)
    method, _, sampler = method.partition(":")
    settings = TuneSettings(method=method, work=work, seed=seed, sampler=sampler or None)
    # Taguchi too gets the whole space, as the paper's narrower levels would hold it back.
    tuner = make_tuner(replace(solver, levels={}), {}, settings, instances, None, method)
    while requests := tuner.ask():
        for each in requests:
            tuner.tell(each, value(dict(each.params), each.instance, each.seed, each.share))
    return tuner.summary().params, sum(seconds)


@cache
def scenario_called(name: str, instance_seed: int, file: Path) -> Scenario:
    (found,) = (each for each in SCENARIOS + DEVELOPMENT if each.name == name)
    return replace(found, instance_seed=instance_seed, cache=file)


def measure(options: argparse.Namespace, case: tuple[int, str, str]) -> list[float]:
    """The solver's CPU seconds in a tuning, and then the mean value on each test instance."""
    seed, name, label = case
    scenario = scenario_called(name, options.instance_seed, options.cache)
    method, _, part = label.partition("/")
    work = options.work // int(part or 1)
    key = [method, work, seed, _RIVALS_CODE if method in _RIVALS else _OUR_CODE]
    params, seconds = scenario.cached(key, partial(tune, scenario, method, work, seed))
    return [seconds, *scenario.test(params, seed)]


def interval(differences: Floats) -> str:
    """The mean and its 95% interval, in bold if that leaves out 0."""
    mean, count = differences.mean(), len(differences)
    half = stats.t.ppf(0.975, count - 1) * differences.std(ddof=1) / np.sqrt(count)
    text = f"{mean:+.2f} ± {half:.2f}"
    return f"**{text}**" if abs(mean) > half else text


def print_table(title: str, names: list[str], rows: dict[str, list[str]]) -> None:
    print(f"\n| {title} | " + " | ".join(f"`{name}`" for name in names) + " |")
    print("|---|" + "---:|" * len(names))
    for label, cells in rows.items():
        print(f"| {label} | " + " | ".join(cells) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="tuning seeds, at least 2")
    parser.add_argument("--work", type=int, default=1000, help="in whole runs")
    parser.add_argument("--scenario", action="append")
    parser.add_argument("--development", action="store_true", help="the unreported scenarios")
    parser.add_argument("--method", action="append", help=f"default: {' '.join(METHODS)}")
    parser.add_argument("--against", action="append", help="default: irace")
    parser.add_argument("--instance-seed", type=int, default=1, help="other instances")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--cache", type=Path, default=CACHE, help="an SQLite file")
    options = parser.parse_args()
    methods = options.method or METHODS
    names = options.scenario or [
        s.name for s in (DEVELOPMENT if options.development else SCENARIOS)
    ]
    cases = product(range(1, options.seeds + 1), names, methods)
    with ProcessPoolExecutor(options.processes) as pool:
        measured = np.array(list(pool.map(partial(measure, options), cases)))
    measured = measured.reshape(options.seeds, len(names), len(methods), -1)
    seconds, values = measured[..., 0].mean(0).T, measured[..., 1:]
    best = values.min(axis=(0, 2), keepdims=True)
    arpd = dict(zip(methods, (100 * (values / best - 1)).mean(3).T, strict=True))
    print_table("ARPD", names, {m: [f"{each.mean():.2f}" for each in arpd[m]] for m in methods})
    rows = {
        f"{method} minus {rival}": [interval(each) for each in arpd[method] - arpd[rival]]
        for rival in options.against or ["irace"]
        for method in methods
        if rival in arpd and method != rival
    }
    print_table("Difference", names, rows)
    rows = {m: [f"{each:.2f}" for each in row] for m, row in zip(methods, seconds, strict=True)}
    print_table("The solver's CPU seconds", names, rows)


if __name__ == "__main__":
    main()
