"""Jobs written as pairs of a machine and a time: flow shops, job shops and flexible job shops."""

from collections.abc import Sequence

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files.reading import Reading
from solvers.problems.limits import require_size

Steps = list[list[list[int]]]  # for each step, its [machine, time] choices


def names_each_machine(numbers: Ints) -> bool:
    """Whether every row numbers all the machines, from 0 or from 1."""
    if numbers.max() > len(numbers.T):
        return False
    rising = np.sort(numbers, axis=1)
    return bool(rising[0, 0] <= 1 and (rising == rising[0, 0] + np.arange(len(rising.T))).all())


def visits_each_machine(table: Ints) -> bool:
    """Whether every row is pairs of a machine and a time, with each machine once."""
    return table.shape[1] % 2 == 0 and names_each_machine(table[:, 0::2])


def pairs_reading(table: Ints, format: str | None) -> Reading:
    """A flow shop if all jobs visit the machines in the order of their numbers, else a job shop."""
    machines, first = table.shape[1] // 2, min(1, int(table[:, 0::2].min()))
    if format != "jobshop" and (table[:, 0::2] == first + np.arange(machines)).all():
        how = f"a row of machine and time pairs for each job, machines from {first}"
        return Reading({"problem": "flowshop", "times": table[:, 1::2]}, how)
    require_size(len(table), machines, table=table.size // 2 * machines)
    reading = job_shop_reading(table.reshape(len(table), machines, 1, 2).tolist(), machines)
    reading.how = f"a job shop, {reading.how}"
    return reading


def routes_reading(routes: Ints, times: Ints, format: str | None) -> Reading:
    """From a table of each step's machine, and one of each step's time."""
    reading = pairs_reading(np.dstack([routes, times]).reshape(len(times), -1), format)
    first = min(1, routes.min())
    reading.how = f"each job's machines (from {first}) and times, both in the order of its steps"
    return reading


def flexible_steps(numbers: Sequence[int], machines: int) -> Steps:
    """One job's line: how many steps, and for each how many pairs, and the pairs."""
    steps: Steps = []
    at = 1
    while at < len(numbers) and len(steps) < numbers[0]:
        end = at + 1 + 2 * numbers[at]
        if not 0 < numbers[at] <= machines or end > len(numbers):
            raise InputError(
                f"step {len(steps) + 1} cannot have {numbers[at]} machines to choose from."
            )
        steps.append([[numbers[i], numbers[i + 1]] for i in range(at + 1, end, 2)])
        named = [machine for machine, _ in steps[-1]]
        if max(named) > machines:
            raise InputError(f"it names machine {max(named)}, but there are {machines}.")
        if len(set(named)) < len(named):
            raise InputError(f"step {len(steps)} names a machine twice.")
        at = end
    if len(steps) != numbers[0] or not steps:
        raise InputError(f"it announces {numbers[0]} steps, but holds {len(steps)}.")
    if at < len(numbers):
        raise InputError(f"{len(numbers) - at} numbers follow its {len(steps)} steps.")
    return steps


def job_shop_reading(jobs: list[Steps], machines: int) -> Reading:
    """Machines count from 0 if one is called 0, and else from 1."""
    choices = [choice for job in jobs for step in job for choice in step]
    numbers = {machine for machine, _ in choices}
    first = min(1, *numbers)
    if max(numbers) - first >= machines:
        raise InputError(
            f"the machines are numbered from {first} to {max(numbers)}, but there are {machines}."
        )
    for choice in choices:
        choice[0] -= first
    fields = {"problem": "flexible_jobshop", "machines": machines, "jobs": jobs}
    return Reading(fields, f"a row for each job, machines from {first}")
