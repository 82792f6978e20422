"""Between a problem's JSON fields and a Shop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.errors import InputError, suggest
from solvers.problems.shop import FLEXIBLE_JOBSHOP, INELIGIBLE, PROBLEMS, Ints, Shop

FIELDS = {
    "flowshop": ("times",),
    "setup_flowshop": ("times", "setups"),
    "transport_flowshop": ("times", "transport", "return_times", "transporters"),
    "hybrid_flowshop": ("times", "machines", "setups", "ready", "max_wait"),
}


def shop_from_fields(data: Mapping[str, Any]) -> Shop:
    problem = data.get("problem")
    if problem not in PROBLEMS:
        raise InputError(f"problem: {problem!r} is unknown. {suggest(problem, PROBLEMS)}")
    kind = PROBLEMS.index(problem)
    if kind == FLEXIBLE_JOBSHOP:
        steps = [step for job in data["jobs"] for step in job]
        times = np.full((len(steps), data["machines"]), INELIGIBLE, np.int64)
        for operation, choices in enumerate(steps):
            for machine, time in choices:
                times[operation, machine] = time
        return _shop(kind, times, [len(job) for job in data["jobs"]], {})
    given = {
        name: np.array(data[name], np.int64, order="C")
        for name in FIELDS[problem]
        if data.get(name) is not None
    }
    times = given.pop("times")
    return _shop(kind, times, [times.shape[1]] * len(times), given)


def _shop(kind: int, times: Ints, steps: list[int], given: Mapping[str, Ints]) -> Shop:
    absent = {
        "machines": np.ones(times.shape[1], np.int64),
        "ready": np.zeros(len(steps), np.int64),
        "setups": np.zeros((0, 0, 0), np.int64),
        "max_wait": np.zeros((0, 0), np.int64),
        "transport": np.zeros((0, 0), np.int64),
        "return_times": np.zeros(0, np.int64),
        "transporters": np.zeros(0, np.int64),
    }
    first = np.cumsum([0, *steps], dtype=np.int64)
    return Shop(kind, len(steps), times.shape[1], times, first, **(absent | dict(given)))


def shop_to_fields(shop: Shop) -> dict[str, Any]:
    problem = PROBLEMS[shop.kind]
    if shop.kind == FLEXIBLE_JOBSHOP:
        steps = [
            [[machine, time] for machine, time in enumerate(row) if time != INELIGIBLE]
            for row in shop.times.tolist()
        ]
        first = shop.first_operation
        jobs = [steps[first[job] : first[job + 1]] for job in range(shop.jobs)]
        return {"problem": problem, "machines": shop.stages, "jobs": jobs}
    fields = {name: getattr(shop, name) for name in FIELDS[problem]}
    if problem == "hybrid_flowshop":
        fields = {name: part for name, part in fields.items() if part.size}
    return {"problem": problem, **{name: part.tolist() for name, part in fields.items()}}
