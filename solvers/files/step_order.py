"""In a table with a row for each operation, finds the order of steps under any heading."""

import re
from collections.abc import Sequence

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.table_cells import Table, label_of

#: In fewer rows than this, a column may count each job's operations by chance.
_SURE_ROWS = 6


class StepOrder:
    """What one column would say about each job's steps, if it gave their order."""

    def __init__(self, table: Table, job: int, column: int) -> None:
        self.table, self.column = table, column
        self.cells = [label_of(cell) for cell in table.cells(column)]
        by_job: dict[str, list[str]] = {}
        for name, cell in zip(table.cells(job), self.cells, strict=True):
            by_job.setdefault(name, []).append(cell)
        jobs = list(by_job.values())
        distinct = max(map(len, jobs)) > 1 and all(len(set(each)) == len(each) for each in jobs)
        numbers = _numbers(jobs) if distinct else None
        #: Whether it runs 0, 1, 2 or 10, 20, 30 in each job, or on from job to job.
        self.counts = numbers is not None and _count(numbers)
        alike = len(jobs) > 1 and len(set(map(frozenset, jobs))) == 1
        start_alike = len(jobs) > 3 and len({min(each) for each in numbers or []}) == 1
        # One cell that is empty or mistyped must not hide the order.
        counting = [
            job for job in jobs if job[1:] and (one := _numbers([job])) and _from_start(one)
        ]
        mostly = 2 * len(counting) > len(jobs) and sum(map(len, counting)) >= _SURE_ROWS
        #: Whether it tells a job's operations apart, by values that the jobs share.
        self.possible = self.counts or (distinct and alike) or start_alike or mostly
        self.agrees_with_rows = numbers is not None and all(n == sorted(n) for n in numbers)

    def follows(self, machine: int) -> bool:
        """Whether each machine has one value, as with its description or its hourly rate."""
        machines = self.table.cells(machine)
        return len(set(zip(machines, self.cells, strict=True))) == len(set(machines))


def _numbers(jobs: list[list[str]]) -> list[list[int]] | None:
    """Of cells that differ only in their digits, as Op10 and Op20 do."""
    stems = {re.sub(r"\d{1,9}", "0", cell) for job in jobs for cell in job}
    if len(stems) > 1 or not 1 <= stems.pop().count("0") <= 2:
        return None
    return [[int(re.findall(r"\d{1,9}", cell)[-1]) for cell in job] for job in jobs]


def _from_start(jobs: list[list[int]]) -> bool:
    return _count(jobs) and min(jobs[0]) in (0, 1, 10)


def _count(jobs: list[list[int]]) -> bool:
    rising = [sorted(job) for job in jobs]
    stride = next(job[1] - job[0] for job in rising if job[1:])
    even = all(job == [job[0] + stride * at for at in range(len(job))] for job in rising)
    firsts = {job[0] for job in rising}
    running = stride == 1 and len({n for job in jobs for n in job}) == sum(map(len, jobs))
    return stride > 0 and even and (firsts in ({0}, {stride}) or running)


def sure_order(orders: Sequence[StepOrder], machine: int) -> int | None:
    """The one column that numbers each job's steps, and gives the jobs different routes."""
    found = [each for each in orders if each.counts and not each.follows(machine)]
    found = [each for each in found if not each.agrees_with_rows] or [
        each
        for each in found
        if len(set(each.cells)) < len(each.cells)  # not the rows' numbers
    ]
    if len(found) != 1 or len(found[0].cells) < _SURE_ROWS:
        return None
    (order,) = found
    return None if vocabulary.holds_no_times(order.table.heading(order.column)) else order.column


def refuse_other_routes(orders: Sequence[StepOrder], machine: int, step: int | None) -> None:
    """A flow shop is no flow shop if a column that it leaves out gives other routes."""
    for each in orders:
        if not each.possible or each.agrees_with_rows or (each.counts and each.column == step):
            continue
        if not each.follows(machine) or (each.counts and step is None):
            raise InputError(
                f"{each.table.describe(each.column)} may give each job's route. If it orders the "
                "steps, call it Step and number them, and if it names their machines, call it "
                "Machine. If neither, remove it, or give --format matrix."
            )
