"""The fields that all problems share, and the making of a Shop."""

from collections.abc import Sequence

import numpy as np

from solvers.engine.shop import Ints, Shop
from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown
from solvers.problems.protocol import Form, Problem
from solvers.problems.registry import PROBLEMS, built_in_problem

#: An instance of any built-in problem may have these, with a number for each job.
JOB_FIELDS = ("due", "weights")
#: Any instance may have these, and they change no schedule.
DESCRIPTIVE = ("name", "best_known", "job_names", "machine_names", "factors")
#: What is asked about the numbers.
ASKED = ("problem", "objective")


def refuse_unknown_fields(problem: Problem, form: Form) -> None:
    known = (*ASKED, *problem.fields, *JOB_FIELDS, *DESCRIPTIVE)
    for key in form:
        if key in known:
            continue
        if owners := [other for other in PROBLEMS if key in built_in_problem(other).fields]:
            raise InputError(
                f"a {problem.name} has no field {key!r}; {' and '.join(owners)} can have it. "
                "Change `problem`, or remove the field."
            )
        raise InputError(f"a {problem.name} has no field {shown(key)}. {suggest(key, known)}")


def make_shop(kind: int, steps: Sequence[int], times: Ints, **given: Ints) -> Shop:
    """`steps` counts each job's operations."""
    absent = {
        "first_operation": np.cumsum([0, *steps], dtype=np.int64),
        "machines": np.ones(times.shape[1], np.int64),
        "ready": np.zeros(len(steps), np.int64),
        "setups": np.zeros((0, 0, 0), np.int64),
        "max_wait": np.zeros((0, 0), np.int64),
        "transport": np.zeros((0, 0), np.int64),
        "return_times": np.zeros(0, np.int64),
        "transporters": np.zeros(0, np.int64),
    }
    return Shop(kind, len(steps), times.shape[1], times, **(absent | given))
