"""Between the JSON fields `machines` and `jobs` and a Shop."""

from typing import Any

import numpy as np

from solvers.engine.shop import INELIGIBLE, Ints, Shop
from solvers.errors import InputError
from solvers.problems.arrays import length, shown, whole_number
from solvers.problems.fields import make_shop
from solvers.problems.limits import require_size
from solvers.problems.protocol import Form


def read_shop(kind: int, data: Form) -> Shop:
    machines, jobs = whole_number(data["machines"], "machines", 1), data["jobs"]
    require_size(length(jobs, "jobs"), machines, operations=0)
    steps = [length(job, f"jobs[{index}]") for index, job in enumerate(jobs)]
    if 0 in steps:
        raise InputError(f"jobs[{steps.index(0)}] has no step. Give it one, or remove the job.")
    require_size(len(jobs), machines, operations=sum(steps), table=sum(steps) * machines)
    times = np.full((sum(steps), machines), INELIGIBLE, np.int64)
    rows = iter(times)
    for index, job in enumerate(jobs):
        for step, choices in enumerate(job):
            _fill_choices(next(rows), choices, f"jobs[{index}][{step}]")
    return make_shop(kind, steps, times)


def _fill_choices(row: Ints, choices: Any, where: str) -> None:
    if not length(choices, where):
        raise InputError(f"{where} has no machine. It needs at least one [machine, time].")
    for index, choice in enumerate(choices):
        here = f"{where}[{index}]"
        if not isinstance(choice, list | tuple | np.ndarray) or length(choice, here) != 2:
            raise InputError(
                f"{here} must be [machine, time], not {shown(choice)}. "
                "A step is a list of such pairs, even if it has only one."
            )
        machine = whole_number(choice[0], f"{here}[0]")
        if machine >= len(row):
            raise InputError(f"{here}: machines are numbered 0 to {len(row) - 1}, not {machine}.")
        if row[machine] != INELIGIBLE:
            raise InputError(f"{where} lists machine {machine} twice. Keep one of its times.")
        row[machine] = whole_number(choice[1], f"{here}[1]")


def write_shop(shop: Shop) -> dict[str, Any]:
    steps: list[list[list[int]]] = [[] for _ in shop.times]
    eligible = np.nonzero(shop.times != INELIGIBLE)
    for operation, *choice in np.column_stack([*eligible, shop.times[eligible]]).tolist():
        steps[operation].append(choice)
    first = shop.first_operation
    jobs = [steps[first[job] : first[job + 1]] for job in range(shop.jobs)]
    return {"machines": shop.stages, "jobs": jobs}
