"""Between a solver's Result and the Outcome that is stored. Light, for the supervisor's sake."""

import json
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pipeline.store.rows import Outcome
from pipeline.workers.machine import identity
from solvers.engine.checkpoints import merged
from solvers.errors import InputError
from solvers.problems.registry import later_revisions

if TYPE_CHECKING:
    from solvers.engine.schedule import Schedule
    from solvers.problems.instance import Instance
    from solvers.result import Result

#: The columns of Schedule.listed.
_LISTED = ("operation_jobs", "operation_machines", "operation_starts", "operation_ends")


def success(
    result: "Result",
    started_at: float,
    counted: bool = True,
    libraries: Iterable[tuple[str, str]] = (),
) -> Outcome:
    """`counted` is False for a program, whose iterations and evaluations are not known."""
    machine = identity(*libraries, *later_revisions([result.instance.problem]).items())
    schedule, checkpoints = result.schedule, result.checkpoints
    curve, sixtieths = merged(result.curve, checkpoints) if checkpoints else (result.curve, None)
    seconds, evaluations, values = _by_column(curve)
    outcome = Outcome(
        "ok",
        started_at,
        time.time(),
        machine.host,
        machine.cpu_model,
        machine.versions,
        value=result.value,
        checked=result.checked,
        makespan=result.makespan,
        lower_bound=result.lower_bound,
        cpu_seconds=result.cpu_seconds,
        reported_seconds=result.reported_seconds,
        iterations=result.iterations if counted else None,
        evaluations=result.evaluations if counted else None,
        cut=result.cut,
        sequence=schedule.sequence.tolist() if schedule and schedule.sequence is not None else None,
        curve_seconds=seconds,
        curve_evaluations=evaluations,
        curve_value=values,
        curve_sixtieths=sixtieths,
        curve_makespan=None if result.instance.criterion.key else values,
        caveats=json.dumps(result.caveats) if result.caveats else None,
    )
    # A sequence stands alone only if shoplab's own code can decode it.
    if schedule and (schedule.sequence is None or not schedule.starts.size):
        return outcome._replace(**_operations(schedule))
    return outcome


def _by_column(curve: list[tuple[float, int, float]]) -> Iterable[list[Any]]:
    return map(list, zip(*curve, strict=True)) if curve else ([], [], [])


def _operations(schedule: "Schedule") -> dict[str, Any]:
    if schedule.listed is not None:
        return dict(zip(_LISTED, schedule.listed.T.tolist(), strict=True))
    arrays = {
        "operation_machines": schedule.machines,
        "operation_starts": schedule.starts,
        "trip_transporters": schedule.transporters,
        "trip_starts": schedule.departures,
    }
    return {name: array.tolist() for name, array in arrays.items() if array is not None}


def failure(error: str, started_at: float) -> Outcome:
    return Outcome("failed", started_at, time.time(), error=error, **identity()._asdict())


def is_current(problem: str, outcome: Outcome) -> bool:
    """Whether a successful run was made under the problem's present revision."""
    then: str | None = json.loads(outcome.versions).get(problem)
    return then == later_revisions([problem]).get(problem)


def schedule_of(instance: "Instance", outcome: Outcome) -> "Schedule | None":
    """A successful run's schedule, rebuilt without any of the user's code. None if it gave none."""
    import numpy as np

    from solvers.engine.schedule import Schedule

    if outcome.sequence is None and outcome.operation_starts is None:
        return None
    if not is_current(instance.problem, outcome):
        raise InputError(
            f"it was made under another revision of {instance.problem}, whose rules this shoplab "
            "does not have. Its stored numbers stand, but its schedule cannot be rebuilt."
        )

    def array(column: list[int] | None) -> Any:
        return None if column is None else np.array(column, np.int64)

    sequence = array(outcome.sequence)
    if outcome.operation_starts is None:
        return instance.definition.decode(instance, sequence)
    if outcome.operation_jobs is not None:
        listed = np.column_stack([array(getattr(outcome, name)) for name in _LISTED])
        return Schedule(machines=array([]), starts=array([]), sequence=sequence, listed=listed)
    return Schedule(
        machines=array(outcome.operation_machines),
        starts=array(outcome.operation_starts),
        sequence=sequence,
        transporters=array(outcome.trip_transporters),
        departures=array(outcome.trip_starts),
    )
