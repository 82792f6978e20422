"""The tuners that are not part of shoplab: the real irace, and plain Optuna with TPE.

Both get the space that `race` gets, start from the defaults where those lie in it, and minimise
the logarithm of the value, so that the instances' scales do them no harm.
"""

import math
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import optuna

from tuning.cells import Cells
from tuning.coding import encode, suggested
from tuning.costs import cost_of
from tuning.dimensions import Choice, Dimension
from tuning.space import Params, Space

Measure = Callable[[Params, int, int], float]  # of parameters, an instance's index and a seed

TPE_RUNS_PER_TRIAL = 10


def tpe(space: Space, value: Measure, instances: int, runs: int, seed: int) -> Params:
    """Every trial gets the same ten instances and seeds, and the best mean wins."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    cells, tried = Cells(instances, seed), []
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(encode(space, space.defaults)[0])
    while runs >= TPE_RUNS_PER_TRIAL:
        tried.append(params := suggested(space, trial := study.ask()))
        if not space.allows(params):
            study.tell(trial, math.inf)
            continue
        pairs = [(cells.instance(cell), cells.seed(cell)) for cell in range(TPE_RUNS_PER_TRIAL)]
        study.tell(trial, float(np.mean([cost_of(value(params, *pair)) for pair in pairs])))
        runs -= TPE_RUNS_PER_TRIAL
    return tried[study.best_trial.number]


def irace(space: Space, value: Measure, instances: int, runs: int, seed: int) -> Params:
    """irace with its default settings, but with the t-test, which suits a mean better."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [_declaration(space, at) for at in range(len(space.dimensions))]
        Path(folder, "parameters.txt").write_text("\n".join(lines) + "\n")
        if (point := space.locate(space.defaults)) is not None:
            names = " ".join(f"p{at}" for at in range(len(point)))
            pairs = zip(space.dimensions, point, strict=True)
            words = " ".join(_word(each, unit, space.defaults) for each, unit in pairs)
            Path(folder, "defaults.txt").write_text(f"{names}\n{words}\n")
        script = Path(__file__).with_name("irace.R")
        command = ["Rscript", str(script), folder, *map(str, (instances, runs, seed))]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdin and process.stdout
            for line in process.stdout:
                match line.split():
                    case ["RUN", instance, run_seed, *values]:
                        params, cost = _params(space, values), "Inf"  # which irace rejects
                        if space.allows(params):
                            cost = repr(cost_of(value(params, int(instance), int(run_seed))))
                        print(cost, file=process.stdin, flush=True)
                    case ["BEST", *values]:
                        return _params(space, values)
    raise RuntimeError("irace ended without a result")


def _declaration(space: Space, at: int) -> str:
    """A line of irace's parameter file. A choice is given by its options' indices."""
    dimension, conditions = space.dimensions[at], []
    if isinstance(dimension, Choice):
        kind = "o" if dimension.ordered else "c"
        domain = ", ".join(map(str, range(len(dimension.options))))
    else:
        kind = ("i" if dimension.whole else "r") + (",log" if dimension.log else "")
        domain = f"{dimension.low:.12f}, {dimension.high:.12f}"
    for index, parent in enumerate(space.dimensions):
        for place, name in enumerate(parent.names):
            if pending := dimension.when.among.get(name):
                if isinstance(parent, Choice):
                    pending = tuple(
                        i for i, row in enumerate(parent.options) if row[place] in pending
                    )
                conditions.append(f"p{index} %in% c({', '.join(map(str, pending))})")
    return f'p{at} "" {kind} ({domain})' + (f" | {' && '.join(conditions)}" if conditions else "")


def _word(dimension: Dimension, unit: float, params: Params) -> str:
    if math.isnan(unit):
        return "NA"
    if isinstance(dimension, Choice):
        return str(dimension.index(np.array(unit)))
    return str(params[dimension.name])


def _params(space: Space, words: list[str]) -> Params:
    params = dict(space.defaults)
    for dimension, word in zip(space.dimensions, words, strict=True):
        if word == "NA":
            continue
        if isinstance(dimension, Choice):
            params.update(zip(dimension.names, dimension.options[int(word)], strict=True))
        else:
            params[dimension.name] = round(float(word)) if dimension.whole else float(word)
    return params
