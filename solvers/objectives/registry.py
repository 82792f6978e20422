"""The built-in objectives, by name."""

from solvers.errors import InputError, suggest
from solvers.objectives.flow_time import FLOW_TIME, WEIGHTED_FLOW_TIME
from solvers.objectives.makespan import MAKESPAN
from solvers.objectives.objective import Objective
from solvers.objectives.tardiness import TARDINESS, WEIGHTED_TARDINESS

OBJECTIVES: dict[str, Objective] = {
    each.name: each
    for each in (MAKESPAN, FLOW_TIME, WEIGHTED_FLOW_TIME, TARDINESS, WEIGHTED_TARDINESS)
}


def built_in_objective(name: object) -> Objective:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(f"there is no objective {str(name)[:60]!r}. {suggest(name, OBJECTIVES)}")
    return OBJECTIVES[name]
