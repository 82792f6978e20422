"""The way in: check a tuning, or make its tuner."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.engine.solver import Solver
from solvers.objectives.makespan import MAKESPAN
from solvers.objectives.objective import Objective
from tuning.procedure import Procedure
from tuning.protocol import Tuner
from tuning.race import Race
from tuning.random_search import RandomSearch
from tuning.reading import read_space
from tuning.settings import TuneSettings
from tuning.space import Space
from tuning.taguchi import Taguchi, lay_out

_METHODS: dict[str, type[Procedure]] = {"race": Race, "taguchi": Taguchi, "random": RandomSearch}


def check_tuning(solver: Solver, fixed: Mapping[str, Any], settings: TuneSettings) -> Space:
    """The space of a tuning that can run. Else an InputError starts with the key at fault."""
    space = read_space(solver, fixed, settings)
    if settings.method == "taguchi":
        lay_out(space, settings.runs)
    return space


def make_tuner(
    solver: Solver,
    fixed: Mapping[str, Any],
    settings: TuneSettings,
    instances: int,
    journal: Path | None,
    name: str,
    objective: Objective = MAKESPAN,
) -> Tuner:
    """A tuner over this many instances. It writes the Optuna study `name` anew to `journal`."""
    space = read_space(solver, fixed, settings)
    return _METHODS[settings.method](space, settings, instances, journal, name, objective)
