"""A problem's model, with the instance's objective as its goal."""

from collections.abc import Callable

from ortools.sat.python.cp_model import IntVar, LinearExpr

from solvers.engine.run import Run
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.objectives.weighted_sum import WeightedSum
from solvers.problems.modelling import Model, Reader


def build_model(
    shop: Shop, run: Run, hint: Schedule, may_go_on: Callable[[], bool]
) -> tuple[Model, Reader]:
    """The hint is the run's best schedule, and the model holds none that is worse."""
    problem, objective = run.instance.definition, run.instance.criterion
    summed = isinstance(objective, WeightedSum)
    # The best sum may need a longer makespan than the hint has. But no job gains by ending later,
    # so some best schedule has no needless idle time, and ends within the problem's horizon.
    least, horizon = (0, problem.horizon(shop)) if summed else (run.lower_bound, run.best)
    model = Model(least, horizon, may_go_on, for_the_makespan=not summed)
    read = problem.model.build(model, shop, hint)
    model.cp.minimize(_sum(model, run, completions(run, hint)) if summed else model.makespan)
    return model, read


def completions(run: Run, schedule: Schedule) -> Ints:
    shop: Shop = run.instance.shop
    ends: Ints = schedule.starts + run.instance.definition.durations(shop, schedule)
    return ends[shop.first_operation[1:] - 1]


def _sum(model: Model, run: Run, hinted_ends: Ints) -> IntVar:
    """It stays below 2^53 within the horizon, or the objective would have refused the instance."""
    objective, data = run.instance.criterion, run.instance.data
    weights, moments = objective.weights(data).tolist(), data[objective.counts_from].tolist()
    excesses = []
    for end, hinted, moment in zip(model.completions, hinted_ends.tolist(), moments, strict=True):
        excesses.append(model.integer(0, max(0, model.horizon - moment), max(0, hinted - moment)))
        model.require(excesses[-1], end - moment)
    total = model.integer(run.lower_bound, run.best, run.best)
    model.cp.add(total == LinearExpr.weighted_sum(excesses, weights))
    return total
