"""One run: a solver on an instance, within a budget, and then the checker."""

from collections.abc import Mapping
from functools import partial

from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.solver import Answer, Claim, Observer, Replay, Request, Solver
from solvers.errors import InvalidSchedule, OwnCodeFailed
from solvers.objectives.objective import Objective
from solvers.problems.instance import Instance
from solvers.result import Result

_NOBODY = Observer()


def run_solver(
    instance: Instance,
    solver: Solver,
    params: Mapping[str, Value],
    budget: Budget | None,
    seed: int,
    *,
    replay: Replay | None = None,
    observer: Observer = _NOBODY,
) -> Result:
    """Run with parameters from `solver.resolve`. No budget means the solver's own stopping rule."""
    return carry_out(solver, Request(instance, params, budget, seed, replay, observer))


def carry_out(solver: Solver, request: Request) -> Result:
    instance, objective = request.instance, request.instance.criterion
    answer = solver.attempt(request)
    result = partial(Result, instance, solver.name, request.params, request.seed)
    if isinstance(answer, Claim):
        _require_possible(objective, answer.value, instance.lower_bound)
        return result(
            makespan=None,
            lower_bound=instance.lower_bound,
            iterations=0,
            evaluations=0,
            schedule=None,
            checked=False,
            **answer._asdict(),
        )
    score, makespan = instance.definition.assess(instance, answer.schedule)
    if score != answer.score:
        raise _disagreement(objective, answer, score)
    value = objective.value_of(score)
    bound = instance.least_score if answer.proved_bound is None else answer.proved_bound
    lower_bound = None if bound is None else objective.value_of(bound)
    _require_possible(objective, value, lower_bound)
    return result(
        makespan=makespan,
        lower_bound=lower_bound,
        cpu_seconds=answer.cpu_seconds,
        iterations=answer.iterations,
        evaluations=answer.evaluations,
        curve=[(seconds, work, objective.value_of(each)) for seconds, work, each in answer.curve],
        schedule=answer.schedule,
        cut=answer.cut,
        caveats=answer.caveats,
        value=value,
        reported_seconds=answer.reported_seconds,
        checkpoints=answer.checkpoints,
    )


def _require_possible(objective: Objective, value: float, bound: float | None) -> None:
    if bound is not None and value < bound:
        raise InvalidSchedule(f"the {objective.words} {value} is below the lower bound {bound}")


def _disagreement(objective: Objective, answer: Answer, score: int) -> Exception:
    then, now = objective.value_of(answer.score), objective.value_of(score)
    if objective.origin and not answer.own_claim:
        return OwnCodeFailed.unsteady(objective.origin, then, now)
    return InvalidSchedule(f"the solver claimed a {objective.words} of {then}, but it is {now}")
