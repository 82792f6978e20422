"""Brings a stored run back: to look at, or to repeat."""

import json
from contextlib import chdir
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.store import Store
from pipeline.workers.outcomes import schedule_of
from solvers.api import run_interruptibly
from solvers.caveats import Caveat
from solvers.engine.budget import Budget
from solvers.engine.solver import Replay
from solvers.errors import InputError, InvalidSchedule
from solvers.external.source import Source
from solvers.problems.instance import Instance
from solvers.result import Result


def stored_instance(store: Store, planned: PlannedRun) -> Instance:
    return replace(
        store.instance(planned.instance_digest),
        name=planned.instance,
        best_known=planned.best_known,
    )


def stored_result(store: Store, planned: PlannedRun, outcome: Outcome) -> Result:
    """A successful run as it was stored, with its schedule checked afresh."""
    instance = stored_instance(store, planned)
    schedule = schedule_of(instance, outcome)
    makespan = instance.definition.assess(instance, schedule).makespan
    if makespan != outcome.makespan:
        raise InvalidSchedule(
            f"the stored makespan is {outcome.makespan}, but its schedule's is {makespan}"
        )
    return Result(
        instance=instance,
        solver=planned.solver,
        params=json.loads(planned.params),
        seed=planned.seed,
        makespan=makespan,
        lower_bound=outcome.lower_bound or 0,
        cpu_seconds=outcome.cpu_seconds or 0.0,
        iterations=outcome.iterations or 0,
        evaluations=outcome.evaluations or 0,
        curve=_curve(outcome),
        schedule=schedule,
        cut=outcome.cut or 0,
        caveats=json.loads(outcome.caveats or "{}"),
    )


def run_to_dict(planned: PlannedRun, outcome: Outcome, result: Result | None) -> dict[str, Any]:
    """What `shoplab show --json` prints: the form of `solve --json`, and where the run belongs."""
    row = planned._asdict() | outcome._asdict()
    plain = "run_id study phase variant trial status error instance problem solver seed makespan"
    form = {name: row[name] for name in [*plain.split(), "host", "cpu_model"]}
    form |= {name: json.loads(row[name]) for name in ("params", "budget", "factors", "versions")}
    for name in "started_at", "finished_at":
        form[name] = datetime.fromtimestamp(row[name], UTC).isoformat(timespec="milliseconds")
    if outcome.status != "ok":
        return form
    stored = "lower_bound cpu_seconds iterations evaluations sequence"
    found = result.to_dict() if result else {name: row[name] for name in stored.split()}
    names = "cpu_seconds", "evaluations", "makespan"
    curve = [dict(zip(names, point, strict=True)) for point in _curve(outcome)]
    return form | found | {"curve": curve}


def _curve(outcome: Outcome) -> list[tuple[float, int, float]]:
    parts = outcome.curve_seconds, outcome.curve_evaluations, outcome.curve_makespan
    return list(zip(*(part or [] for part in parts), strict=True))


def replay_run(store: Store, run_id: str) -> tuple[bool, str]:
    """Whether the run gives its stored result again, and a sentence that says what was found."""
    planned, outcome = store.find_run(run_id)
    source = Source.from_bytes(store.source(planned.code))
    with chdir(source.folder() or Path()):
        solver, limits = source.load(), json.loads(planned.budget)
    if outcome.status != "ok":
        raise InputError(
            f"run {planned.run_id} failed, so it has no result to repeat. `shoplab show` gives its "
            "cause, and `shoplab run --retry-failed` tries it again."
        )
    try:
        stored = stored_result(store, planned, outcome)
    except InvalidSchedule as error:
        return False, f"The stored run does not pass the checker: {error}."
    if not solver.replays:
        return True, (
            f"{planned.solver} cannot be repeated exactly, so its schedule was checked again: "
            f"it is valid, with makespan {stored.makespan}."
        )
    revised = solver.fingerprint != planned.code
    cause = f" The run was made with another revision of {planned.solver}." if revised else ""
    budget = Budget(**limits) if limits else None
    params = solver.resolve(stored.params)
    floor = stored.value if Caveat.OVERTIME in stored.caveats else None
    with chdir(source.folder() or Path()):
        arguments = stored.instance, solver, params, budget, planned.seed
        again = run_interruptibly(*arguments, Replay(stored.cut, floor))
    for name in "makespan", "iterations", "evaluations":
        if (then := getattr(stored, name)) != (now := getattr(again, name)):
            return False, f"The result differs: {name} {now}, and {then} is stored.{cause}"
    as_dict = partial(stored.instance.definition.schedule_to_dict, stored.instance)
    if as_dict(again.schedule) != as_dict(stored.schedule):
        return False, f"The makespan is the same, but the schedule differs.{cause}"
    return True, (
        f"Identical: makespan {again.makespan} and the same schedule, after "
        f"{again.iterations:,} iterations and {again.evaluations:,} evaluations."
    )
