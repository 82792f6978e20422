"""Between a problem's JSON fields and a Shop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.engine.shop import FLEXIBLE_JOBSHOP, INELIGIBLE, MAX_HORIZON, PROBLEMS, Ints, Shop
from solvers.errors import InputError, suggest
from solvers.problems.arrays import Axes, length, shown, whole_array, whole_number
from solvers.problems.limits import require_size

FIELDS = {
    "flowshop": ("times",),
    "setup_flowshop": ("times", "setups"),
    "transport_flowshop": ("times", "transport", "return_times", "transporters"),
    "hybrid_flowshop": ("times", "machines", "setups", "ready", "max_wait"),
    "flexible_jobshop": ("machines", "jobs"),
}
#: The fields that every problem may have, and that change no schedule.
DESCRIPTIVE = ("name", "best_known", "job_names", "machine_names", "factors")
_OPTIONAL = {"hybrid_flowshop": ("setups", "ready", "max_wait")}
_COUNTS = ("machines", "transporters")


def shop_from_fields(data: Mapping[str, Any]) -> Shop:
    """Validate the problem's fields and copy them."""
    problem = _problem(data)
    for key in data:
        _require_field(problem, key)
    for key in FIELDS[problem]:
        if data.get(key) is None and key not in _OPTIONAL.get(problem, ()):
            raise InputError(f"`{key}` is missing: a {problem} needs it.")
    shop = _job_shop(data) if problem == "flexible_jobshop" else _flow_shop(problem, data)
    if horizon(shop) >= MAX_HORIZON:
        raise InputError(
            "the times add up to 2^53 or more, so a makespan might not be exact. Use a larger unit."
        )
    return shop


def shop_to_fields(shop: Shop) -> dict[str, Any]:
    problem = PROBLEMS[shop.kind]
    if shop.kind == FLEXIBLE_JOBSHOP:
        steps: list[list[list[int]]] = [[] for _ in shop.times]
        eligible = np.nonzero(shop.times != INELIGIBLE)
        for operation, *choice in np.column_stack([*eligible, shop.times[eligible]]).tolist():
            steps[operation].append(choice)
        first = shop.first_operation
        jobs = [steps[first[job] : first[job + 1]] for job in range(shop.jobs)]
        return {"problem": problem, "machines": shop.stages, "jobs": jobs}
    fields = {name: getattr(shop, name) for name in FIELDS[problem]}
    if problem == "hybrid_flowshop":
        fields = {name: part for name, part in fields.items() if part.size}
    return {"problem": problem, **{name: part.tolist() for name, part in fields.items()}}


def horizon(shop: Shop) -> int:
    """The makespan if nothing ever ran in parallel, and each choice were the slowest."""
    work = shop.times.max(axis=1) if shop.kind == FLEXIBLE_JOBSHOP else shop.times
    setups = shop.setups.max(axis=1, initial=0) if shop.jobs > 1 else np.zeros(0, np.int64)
    returns = (shop.jobs - 1) * _total(shop.return_times)
    return int(shop.ready.max()) + _total(work) + _total(setups) + _total(shop.transport) + returns


def _total(values: Ints) -> int:
    """An exact sum: the halves of the numbers are added apart, so that neither overflows."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def _problem(data: Mapping[str, Any]) -> str:
    problem = data.get("problem")
    if problem is None:
        raise InputError(f"`problem` is missing. Choose from: {', '.join(PROBLEMS)}.")
    if not isinstance(problem, str) or problem not in PROBLEMS:
        raise InputError(f"problem: {shown(problem)} is unknown. {suggest(problem, PROBLEMS)}")
    return problem


def _require_field(problem: str, key: object) -> None:
    known = ("problem", *FIELDS[problem], *DESCRIPTIVE)
    if key in known:
        return
    if owners := [other for other, fields in FIELDS.items() if key in fields]:
        raise InputError(
            f"a {problem} has no field {key!r}; {' and '.join(owners)} can have it. "
            "Change `problem`, or remove the field."
        )
    raise InputError(f"a {problem} has no field {shown(key)}. {suggest(key, known)}")


def _flow_shop(problem: str, data: Mapping[str, Any]) -> Shop:
    jobs = length(data["times"], "times")
    stages = length(data["times"][0], "times[0]") if jobs else 0
    require_size(jobs, stages, table=0 if data.get("setups") is None else stages * jobs * jobs)
    word = "stage" if problem == "hybrid_flowshop" else "machine"
    job, stage, gap = (jobs, "job"), (stages, word), (stages - 1, f"gap between {word}s")
    shapes: dict[str, Axes] = {
        "times": (job, stage),
        "machines": (stage,),
        "setups": (stage, job, job),
        "ready": (job,),
        "max_wait": (job, gap),
        "transport": (job, gap),
        "return_times": (gap,),
        "transporters": (gap,),
    }
    given = {}
    for name in FIELDS[problem]:
        if (value := data.get(name)) is None:
            continue
        if shapes[name] == (job, gap) and stages == 1 and not length(value, name):
            value = [[]] * jobs
        given[name] = whole_array(value, name, shapes[name], least=int(name in _COUNTS))
    if stages == 1:
        given.pop("max_wait", None)  # there is no gap, so it is empty
    return _shop(PROBLEMS.index(problem), given.pop("times"), [stages] * jobs, given)


def _job_shop(data: Mapping[str, Any]) -> Shop:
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
    return _shop(FLEXIBLE_JOBSHOP, times, steps, {})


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
