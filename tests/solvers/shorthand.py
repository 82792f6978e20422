"""Short ways to reach an instance's problem."""

from dataclasses import replace

import numpy as np

from solvers.catalog import built_in_solver, samples
from solvers.engine.features import Feature
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference

FLOW_SHOPS = tuple(
    problem
    for problem in PROBLEMS
    if Feature.SEQUENCES in reference.random_instance(problem, 1).features
)


def problems_of(solver):
    """The built-in problems that a built-in solver fits."""
    return list(
        dict.fromkeys(each.problem for each in samples() if built_in_solver(solver).fits(each))
    )


def decode(instance, sequence):
    return instance.definition.decode(instance, np.array(sequence, np.int64))


def check(instance, schedule, hint=None):
    """The makespan of a schedule that passes the checker."""
    schedule = schedule if hint is None else replace(schedule, hint=hint)
    return instance.definition.assess(instance, schedule).makespan


def schedule_to_dict(instance, schedule):
    return instance.definition.schedule_to_dict(instance, schedule)


def schedule_from_dict(instance, form):
    return instance.definition.schedule_from_dict(instance, form)
