"""A table with a row for each operation: a job, a machine, a time, and perhaps a step."""

import re
import unicodedata
from collections.abc import Iterable

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.cells import whole_or_none
from solvers.files.job_data import JobList, take_job_data
from solvers.files.reading import Options, Reading, UnknownLayout
from solvers.files.rows import Row
from solvers.files.step_order import StepOrder, refuse_other_routes, sure_order
from solvers.files.table_cells import Table, label_of
from solvers.problems.arrays import shown

_NO_VALUE = re.compile(r"|nan|inf|n/?a|null|none|#[A-Z/0]+[!?]|#N/A", re.IGNORECASE)

Step = dict[str, int]  # the time on each machine that can do it


def lists_operations(table: Table) -> bool:
    """Whether jobs have several rows each, which another column tells apart."""
    roles = _roles(table)
    if "job" not in roles or not roles.keys() & {"machine", "step"}:
        return False
    one_each = [len(roles.get(role, ())) for role in ("machine", "time")] == [1, 1]
    return one_each or not table.is_distinct(roles["job"][0])


def read_operations(table: Table, options: Options) -> Reading:
    """A flow shop if all jobs have one route, else a job shop."""
    roles = _roles(table)
    if "step" not in roles and roles["job"][1:]:  # `Order` may be a job, or a step's place in it
        numbering = [c for c in roles["job"] if StepOrder(table, roles["job"][0], c).counts]
        roles["job"] = [column for column in roles["job"] if column not in numbering]
    if "machine" not in roles and "step" in roles:  # a flow shop's steps are its machines
        roles["machine"] = roles["step"]
    if "time" not in roles or any(columns[1:] for columns in roles.values()) or options.layout:
        raise UnknownLayout(
            "its jobs have several rows, so a row for each operation. That needs one column each "
            "for Job, Machine and Time, perhaps one for Step, and no layout."
        )
    at = {role: column for role, (column,) in roles.items()}
    how, orders = "a row for each operation", []
    if options.format != "matrix":
        taken = (at["job"], at["machine"], at["time"])
        orders = [StepOrder(table, at["job"], c) for c in table.columns if c not in taken]
    if "step" not in at and (column := sure_order(orders, at["machine"])) is not None:
        at["step"], how = column, f"{how}, in the order of {table.describe(column)}"
    jobs = _jobs(table.rows, at)
    machines = list(dict.fromkeys(name for job in jobs.values() for step in job for name in step))
    _refuse_twins(jobs)
    _refuse_twins(machines)
    route = [[name] for name in machines]
    fields: dict[str, object]
    if options.format != "jobshop" and all(list(map(list, job)) == route for job in jobs.values()):
        refuse_other_routes(orders, at["machine"], at.get("step"))
        times = [[time for step in job for time in step.values()] for job in jobs.values()]
        fields = {"problem": "flowshop", "times": times}
    elif at.get("step") in (None, at["machine"]) and options.format != "jobshop":
        raise InputError(
            "the jobs' rows do not all name the same machines in the same order. If each job's "
            "rows are its route through a job shop, give --format jobshop."
        )
    else:
        machines.sort(key=lambda name: (len(name), name))
        index = {name: number for number, name in enumerate(machines)}
        steps = [
            [[[index[name], time] for name, time in step.items()] for step in job]
            for job in jobs.values()
        ]
        fields = {"problem": "flexible_jobshop", "machines": len(machines), "jobs": steps}
    others = [column for column in table.columns if column not in at.values()]
    names = {"job_names": list(jobs), "machine_names": machines}
    reading = Reading(fields | names, how, ignored=[*table.ignored, *map(table.describe, others)])
    lists = (_by_job(table, at["job"], column) for column in others)
    take_job_data(reading, lists, [table.heading(at["time"])])
    return reading


def _by_job(table: Table, job: int, column: int) -> JobList:
    """A job's value stands in all of its rows, or in some with the others left empty."""
    values: dict[str, set[str]] = {}
    for row in table.rows:
        values.setdefault(label_of(row.cell(job)), set()).update({row.cell(column)} - {""})
    mixed = next((name for name, cells in values.items() if len(cells) > 1), None)
    fault = "" if mixed is None else f"job {shown(mixed)} has several values"
    cells = [min(each, default="") for each in values.values()]
    return JobList(table.heading(column), table.describe(column), cells, fault)


def _roles(table: Table) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for column in table.columns:
        if role := vocabulary.role_of(table.heading(column)):
            roles.setdefault(role, []).append(column)
    return roles


def _jobs(rows: list[Row], at: dict[str, int]) -> dict[str, list[Step]]:
    """Steps go by their numbers if they have them, and else by their first rows."""
    jobs: dict[str, dict[str, Step]] = {}
    steps = [label_of(row.cell(at["step"])) for row in rows] if "step" in at else []
    numbered = at.get("step") != at["machine"] and 2 * sum(map(str.isdecimal, steps)) > len(rows)
    for row in rows:
        cells = {role: label_of(row.cell(column)) for role, column in at.items()}
        for role in (role for role, cell in cells.items() if _NO_VALUE.fullmatch(cell)):
            raise InputError(f"{row.place(at[role])} has no value. Give each row its {role}.")
        if numbered and not cells["step"].isdecimal():
            raise InputError(
                f"{row.place(at['step'])} is {shown(cells['step'])}, but other steps are numbers."
            )
        step = jobs.setdefault(cells["job"], {}).setdefault(cells.get("step", row.place()), {})
        if cells["machine"] in step:
            raise InputError(
                f"{row.place()} repeats a step of job {shown(cells['job'])}. Keep one."
            )
        step[cells["machine"]] = row.number(at["time"])
    return {name: [job[key] for key in _in_order(list(job))] for name, job in jobs.items()}


def _refuse_twins(names: Iterable[str]) -> None:
    """`Saw` and `saw.` would become two machines."""
    seen: dict[str, str] = {}
    for name in names:
        key = re.sub(r"\s|\.$", "", unicodedata.normalize("NFKC", name).casefold())
        if seen.setdefault(key, name) != name:
            raise InputError(
                f"{shown(seen[key])} and {shown(name)} may be one name. "
                "Spell them alike, or tell them further apart."
            )


def _in_order(steps: list[str]) -> list[str]:
    numbers = {step: whole_or_none("".join(filter(str.isdecimal, step))) for step in steps}
    numbered = None not in numbers.values() and len(vocabulary.series(steps)) == len(steps)
    return sorted(steps, key=lambda step: numbers[step] or 0) if numbered else steps
