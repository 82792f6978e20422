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
from solvers.engine.schedule import Schedule
from solvers.engine.solver import Replay
from solvers.errors import InputError, InvalidSchedule
from solvers.external.source import Source
from solvers.objectives.makespan import MAKESPAN
from solvers.problems.instance import Instance
from solvers.result import Result


def stored_instance(store: Store, planned: PlannedRun) -> Instance:
    return replace(
        store.instance(planned.instance_digest),
        name=planned.instance,
        best_known=planned.best_known,
    )


def stored_result(store: Store, planned: PlannedRun, outcome: Outcome) -> Result:
    """A successful run as it was stored. Its schedule is checked afresh, but by no user's code."""
    instance = stored_instance(store, planned)
    schedule = schedule_of(instance, outcome)
    if schedule and not instance.criterion.origin:
        _check(instance, schedule, outcome.value, outcome.makespan)
    elif schedule and not instance.own_problem:
        plain = replace(instance, criterion=MAKESPAN, best_known=None)
        _check(plain, schedule, outcome.makespan, outcome.makespan)
    assert outcome.value is not None
    return Result(
        instance=instance,
        solver=planned.solver,
        params=json.loads(planned.params),
        seed=planned.seed,
        value=outcome.value,
        checked=bool(outcome.checked),
        makespan=outcome.makespan,
        lower_bound=outcome.lower_bound,
        cpu_seconds=outcome.cpu_seconds or 0.0,
        iterations=outcome.iterations or 0,
        evaluations=outcome.evaluations or 0,
        curve=_curve(outcome),
        schedule=schedule,
        cut=outcome.cut or 0,
        reported_seconds=outcome.reported_seconds,
        caveats=json.loads(outcome.caveats or "{}"),
    )


def _check(
    instance: Instance, schedule: Schedule, value: float | None, makespan: int | None
) -> None:
    objective, found = instance.criterion, instance.definition.assess(instance, schedule)
    for name, then, now in (
        (objective.words, value, objective.value_of(found.score)),
        ("makespan", makespan, found.makespan),
    ):
        if then != now:
            raise InvalidSchedule(f"the stored {name} is {then}, but its schedule's is {now}")


def run_to_dict(planned: PlannedRun, outcome: Outcome, result: Result | None) -> dict[str, Any]:
    """What `shoplab show --json` prints: the form of `solve --json`, and where the run belongs."""
    row = planned._asdict() | outcome._asdict()
    plain = "run_id study phase variant trial status error instance problem solver seed makespan"
    form = {name: row[name] for name in f"{plain} objective value checked host cpu_model".split()}
    form |= {name: json.loads(row[name]) for name in ("params", "budget", "factors", "versions")}
    for name in "started_at", "finished_at":
        form[name] = datetime.fromtimestamp(row[name], UTC).isoformat(timespec="milliseconds")
    if outcome.status != "ok":
        return form
    stored = "lower_bound cpu_seconds iterations evaluations sequence"
    found = result.to_dict() if result else {name: row[name] for name in stored.split()}
    names = ["value", "makespan"] if planned.objective == MAKESPAN.name else ["value"]
    curve = [
        {"cpu_seconds": seconds, "evaluations": evaluations, **dict.fromkeys(names, value)}
        for seconds, evaluations, value in _curve(outcome)
    ]
    return form | found | {"curve": curve}


def _curve(outcome: Outcome) -> list[tuple[float, int, float]]:
    parts = outcome.curve_seconds, outcome.curve_evaluations, outcome.curve_value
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
        if stored.schedule is None:
            raise InputError(
                f"run {planned.run_id} is a program's, which is not run again, and its value was "
                "taken on trust, so there is no schedule to check."
            )
        if stored.instance.criterion.origin:
            _check(stored.instance, stored.schedule, stored.value, stored.makespan)
    except InvalidSchedule as error:
        return False, f"The stored run does not pass the checker: {error}."
    words = stored.instance.criterion.words
    if not solver.replays:
        return True, (
            f"{planned.solver} cannot be repeated exactly, so its schedule was checked again: "
            f"it is valid, with {words} {stored.value}."
        )
    revised = solver.fingerprint != planned.code
    cause = f" The run was made with another revision of {planned.solver}." if revised else ""
    budget = Budget(**limits) if limits else None
    params = solver.resolve(stored.params)
    floor = stored.value if Caveat.OVERTIME in stored.caveats else None
    with chdir(source.folder() or Path()):
        arguments = stored.instance, solver, params, budget, planned.seed
        again = run_interruptibly(*arguments, Replay(stored.cut, floor))
    for field, name in (
        ("value", words),
        ("iterations", "iterations"),
        ("evaluations", "evaluations"),
    ):
        if (then := getattr(stored, field)) != (now := getattr(again, field)):
            return False, f"The result differs: {name} {now}, and {then} is stored.{cause}"
    as_dict = partial(stored.instance.definition.schedule_to_dict, stored.instance)
    if not again.schedule or as_dict(again.schedule) != as_dict(stored.schedule):
        return False, f"The {words} is the same, but the schedule differs.{cause}"
    return True, (
        f"Identical: {words} {again.value} and the same schedule, after "
        f"{again.iterations:,} iterations and {again.evaluations:,} evaluations."
    )
