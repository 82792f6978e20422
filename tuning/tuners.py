"""The way in: check a tuning, or make its tuner."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solvers.engine.solver import Solver
from solvers.objectives.makespan import MAKESPAN
from solvers.objectives.objective import Objective
from tuning.ablation import ablate, runs_for_each_change
from tuning.allowance import Allowance
from tuning.cells import Cells
from tuning.journal import Journal
from tuning.method import Method, Task
from tuning.model import Model
from tuning.outcome import concluded
from tuning.procedure import Procedure
from tuning.proposals import Proposals
from tuning.protocol import SHORT_SHARE, Tuned, Tuner
from tuning.race import race
from tuning.random_search import random_search
from tuning.reading import read_space
from tuning.samplers import FoundSampler, find_sampler
from tuning.settings import TuneSettings
from tuning.space import Params, Space
from tuning.standings import Standings
from tuning.steps import Steps
from tuning.taguchi import first_row, lay_out, taguchi
from tuning.thompson import ThompsonSampler

_METHODS: dict[str, Method] = {"race": race, "taguchi": taguchi, "random": random_search}


def check_tuning(solver: Solver, fixed: Mapping[str, Any], settings: TuneSettings) -> Space:
    """The space of a tuning that can run. Else an InputError starts with the key at fault."""
    space = read_space(solver, fixed, settings)
    if settings.method == "taguchi":
        lay_out(space, settings)
    return space


def make_tuner(
    solver: Solver,
    fixed: Mapping[str, Any],
    settings: TuneSettings,
    instances: int,
    journal: Path | None,
    name: str,
    objective: Objective = MAKESPAN,
    short_share: float | None = SHORT_SHARE,
    sampler: FoundSampler | None = None,
) -> Tuner:
    """A tuner over this many instances. It writes the Optuna study `name` anew to `journal`.

    `short_share` is None where runs cannot be shortened. `sampler` is the one that the settings
    name, if the caller has found it already.
    """
    space, sampler = read_space(solver, fixed, settings), sampler or find_sampler(settings.sampler)
    task = _task(space, settings, instances, objective, sampler)
    task = replace(task, short_share=short_share if settings.work else None)
    record = Journal(journal, name, space, task.standings) if journal else None
    return Procedure(task, partial(concluded, _METHODS[settings.method]), record)


def make_ablation(
    space: Space, settings: TuneSettings, tuned: Tuned, instances: int, objective: Objective
) -> Tuner:
    """Its summary has the `path` to the winner of a finished tuning. It is under no cap."""
    uncapped = TuneSettings(runs=sys.maxsize, seed=settings.seed)
    each = runs_for_each_change(tuned.work or tuned.runs)
    task = _task(space, uncapped, instances, objective, None)
    return Procedure(task, partial(ablate, tuned.params, each), None)


def _task(
    space: Space,
    settings: TuneSettings,
    instances: int,
    objective: Objective,
    sampler: FoundSampler | None,
) -> Task:
    cells, rng = Cells(instances, settings.seed), np.random.default_rng([settings.seed, 1])
    standings = Standings(space, _first_trial(space, settings, rng), objective, cells)
    model = Model(space.dimensions)
    ours = ThompsonSampler(space, model, standings, rng)
    proposals = Proposals(space, standings, sampler.make(settings.seed) if sampler else ours, rng)
    steps = Steps(cells, Allowance(settings.runs, settings.work, settings.cpu_time))
    return Task(space, settings, cells, steps, standings, proposals, model)


def _first_trial(space: Space, settings: TuneSettings, rng: np.random.Generator) -> Params:
    if space.baseline is not None:
        return space.baseline
    if settings.method == "taguchi":
        return first_row(space, settings)
    point = space.draw(rng)
    return space.example if point is None else space.params(point)
