"""Between a solver's Result and the Outcome that is stored. Light, for the supervisor's sake."""

import json
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pipeline.store.rows import Outcome
from pipeline.workers.machine import identity
from solvers.errors import InputError
from solvers.problems.registry import later_revisions

if TYPE_CHECKING:
    from solvers.engine.schedule import Schedule
    from solvers.problems.instance import Instance
    from solvers.result import Result


def success(
    result: "Result",
    started_at: float,
    counted: bool = True,
    libraries: Iterable[tuple[str, str]] = (),
) -> Outcome:
    """`counted` is False for a program, whose iterations and evaluations are not known."""
    schedule = result.schedule
    arrays = schedule.machines, schedule.starts, schedule.transporters, schedule.departures
    if schedule.sequence is None:
        stored = [None, *(None if part is None else part.tolist() for part in arrays)]
    else:
        stored = [schedule.sequence.tolist(), None, None, None, None]
    work = (result.iterations, result.evaluations) if counted else (None, None)
    curve = [[point[part] for point in result.curve] for part in range(3)]
    found = result.makespan, result.lower_bound, result.cpu_seconds, *work, result.cut
    machine = identity(*libraries, *later_revisions([result.instance.problem]).items())
    caveats = json.dumps(result.caveats) if result.caveats else None
    return Outcome._make(
        ("ok", started_at, time.time(), *machine, None, *found, *stored, *curve, caveats)
    )


def failure(error: str, started_at: float) -> Outcome:
    return Outcome("failed", started_at, time.time(), *identity(), error)


def is_current(problem: str, outcome: Outcome) -> bool:
    """Whether a successful run was made under the problem's present revision."""
    then: str | None = json.loads(outcome.versions).get(problem)
    return then == later_revisions([problem]).get(problem)


def schedule_of(instance: "Instance", outcome: Outcome) -> "Schedule":
    """A successful run's schedule, rebuilt."""
    import numpy as np

    from solvers.engine.schedule import Schedule

    if not is_current(instance.problem, outcome):
        raise InputError(
            f"it was made under another revision of {instance.problem}, whose rules this shoplab "
            "does not have. Its stored numbers stand, but its schedule cannot be rebuilt."
        )
    if outcome.operation_starts is None:
        return instance.definition.decode(instance, np.array(outcome.sequence, np.int64))
    machines = np.array(outcome.operation_machines, np.int64)
    starts = np.array(outcome.operation_starts, np.int64)
    if outcome.trip_starts is None:
        return Schedule(machines, starts)
    transporters = np.array(outcome.trip_transporters, np.int64)
    return Schedule(machines, starts, None, transporters, np.array(outcome.trip_starts, np.int64))
