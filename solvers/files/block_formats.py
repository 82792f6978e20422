"""The benchmark formats. Each reads the rows that follow a size line, or raises Misfit."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files.job_data import JobList, take_job_data
from solvers.files.lookalikes import could_be_routes
from solvers.files.pairs import (
    flexible_steps,
    job_shop_reading,
    names_each_machine,
    pairs_reading,
    routes_reading,
)
from solvers.files.reading import ASK_LAYOUT, Options, Reading, UnknownLayout
from solvers.files.rows import Row
from solvers.problems.arrays import shown
from solvers.problems.limits import MAX_JOBS, MAX_TABLE

#: More machines than this in a stage are more likely times, unless the format is given.
_LIKELY_MACHINES = 10
TIMES_TITLE = r"(processing )?times ?:?"


class Misfit(UnknownLayout):
    """The rows are not in this format. The format that came furthest explains the fault best.

    With a progress of 0, another format's message is always the one that is shown.
    """

    def __init__(self, message: str, progress: float) -> None:
        super().__init__(message)
        self.progress = progress


@dataclass
class Block:
    """A size line, and a position in the rows after it."""

    rows: Sequence[Row]
    at: int
    size_row: Row
    jobs: int
    machines: int
    two_lines: bool  # the two sizes each have their own line
    taillard: bool  # the words of Taillard's files surround the size line
    options: Options
    #: What the user must say before these rows, which fit the format, can be trusted.
    doubt: str | None = None

    @property
    def claim(self) -> str:
        return f"{self.size_row.place()} gives {self.jobs} jobs and {self.machines} machines"

    def misfit(self, fault: str, share: float = 0.0) -> Misfit:
        return Misfit(f"{self.claim}, but {fault}", self.at + share)

    def numbers(self, wanted: str) -> Ints:
        """Those of the next row, without moving on."""
        if self.at == len(self.rows):
            raise self.misfit(f"the file ends before {wanted}.", 0.5)
        row = self.rows[self.at]
        if not row.starts_with_number:
            raise self.misfit(f"{row.place()} has {shown(row.text)} in place of {wanted}.")
        try:
            return row.numbers()
        except InputError as error:
            raise Misfit(str(error), self.at + 0.5) from None

    def table(self, count: int, width: int, what: str) -> Ints:
        found = []
        if count > MAX_JOBS or count * width > MAX_TABLE:
            raise self.misfit(f"the limit is {MAX_JOBS:,} rows and {MAX_TABLE:,} numbers.")
        for index in range(count):
            wanted = f"{what} (row {index + 1} of {count})"
            found.append(self.numbers(wanted))
            if len(found[-1]) != width:
                place = self.rows[self.at].place()
                raise self.misfit(
                    f"{place} has {len(found[-1])} numbers, where {wanted} needs {width}."
                )
            self.at += 1
        return np.array(found)

    def skip(self, pattern: str) -> bool:
        """Move past the next row if it is this text."""
        row = self.rows[self.at] if self.at < len(self.rows) else None
        found = bool(row and row.plain is None and re.fullmatch(pattern, row.text, re.IGNORECASE))
        self.at += found
        return found

    def times(self, if_square: str | None) -> tuple[Ints, str]:
        """The times by job, and their layout in the file."""
        layout = self.options.layout or if_square
        if self.jobs != self.machines:
            width = len(self.numbers("the times"))
            layout = "machines" if width == self.jobs else "jobs"
        elif layout is None and self.jobs > 1:
            self.doubt = f"{self.claim}, so the table is square and has no labels. {ASK_LAYOUT}"
        if layout == "machines":
            return self.table(self.machines, self.jobs, "a machine's times").T, layout
        return self.table(self.jobs, self.machines, "a job's times"), "jobs"

    def require_layout(self, layout: str) -> None:
        if self.options.layout not in (None, layout):
            self.doubt = (
                f"{self.claim} and the rows are {layout}, not {self.options.layout}. "
                "Leave the layout out."
            )


def _matrix(block: Block) -> Reading:
    times, layout = block.times("machines" if block.taillard else None)
    wanted = block.options.layout
    if wanted not in (None, layout):
        if block.options.format == "matrix":
            times, layout = times.T, wanted or layout
        else:
            block.require_layout(layout)
            block.doubt = f"{block.doubt} If it gives the machines first, add --format matrix."
    how, by_size_line = f"a row for each {layout[:-1]}", wanted is None and not block.taillard
    reading = Reading({"problem": "flowshop", "times": times}, how, by_size_line=by_size_line)
    reading.sized, reading.unproven = True, not block.taillard and block.options.format != "matrix"
    return reading


def _pairs(block: Block) -> Reading:
    first = block.at
    table = block.table(block.jobs, 2 * block.machines, "a job's machine and time pairs")
    numbers = table[:, 0::2]
    low = min(1, int(numbers[0].min()))
    for index, row in enumerate(np.sort(numbers, axis=1) - low):
        # A job may come back to a machine only if the user says that this is a job shop.
        if block.options.format != "jobshop" and (row != np.arange(block.machines)).any():
            place = block.rows[first + index].place()
            raise block.misfit(
                f"the pairs in {place} do not name each machine from {low} to "
                f"{block.machines - 1 + low} once. If that is meant, give --format jobshop."
            )
    block.require_layout("jobs")
    return _past_due_dates(block, pairs_reading(table, block.options.format))


def _past_due_dates(block: Block, reading: Reading) -> Reading:
    """A `Reldue` section has a row for each job: release date, due date, -1 and weight."""
    if block.skip("Reldue"):
        place, rows = block.rows[block.at - 1].place(), block.rows[block.at : block.at + block.jobs]
        if [(len(row.fields), row.fields[0]) for row in rows] != [(4, "-1")] * block.jobs:
            raise InputError(
                f"the section in {place} needs a row of four numbers for each job, starting with "
                "-1 for no release date. For release dates, use a hybrid_flowshop's `ready`."
            )
        block.at += block.jobs
        lists = []
        for label, at in (("due", 1), ("weights", 3)):
            cells = ["" if row.fields[at] == "-1" else row.fields[at] for row in rows]
            lists += [JobList(label, f"column {at + 1} under Reldue", cells)] * any(cells)
        take_job_data(reading, lists)
    return reading


def _routes(block: Block) -> Reading:
    """All the times and then the machine of each, as Taillard has them, or the other way round."""
    labelled = False
    block.skip("machines ?:?")
    try:
        times = block.table(block.jobs, block.machines, "a job's times")
        labelled = block.skip("machines ?:?")
        worded = not labelled and names_each_machine(times) and block.skip(TIMES_TITLE)
        numbers = block.table(block.jobs, block.machines, "a job's machines")
    except Misfit as error:
        error.progress *= labelled  # without that word, another format explains the fault better
        raise
    if worded or not (labelled or block.jobs < 2 or names_each_machine(numbers)):
        times, numbers = numbers, times
    if not names_each_machine(numbers) or (block.machines < 2 and not labelled):
        fault = "the rows of machines below the times do not name each machine once."
        raise Misfit(f"{block.claim}, but {fault}", block.at if labelled else 0)
    block.require_layout("jobs")
    if block.taillard and block.options.format is None:
        block.doubt = (
            "these are the words of Taillard's open shops, a problem that shoplab lacks. "
            "If it is a job shop, give --format jobshop."
        )
    return routes_reading(numbers, times, "jobshop")


def _setups_after(read_times: Callable[[Block], Reading]) -> Callable[[Block], Reading]:
    def read(block: Block) -> Reading:
        reading = read_times(block)
        start, labelled = block.at, block.skip("SSD")
        setups = []
        try:
            for machine in range(block.machines):
                block.skip(rf"M ?0*{machine}:?") or block.skip(rf"M ?0*{machine + 1}:?")
                setups.append(
                    block.table(block.jobs, block.jobs, f"the setups of machine {machine + 1}")
                )
        except Misfit as error:
            # A row or two after the times are more likely strays than the start of the setups.
            if not labelled and block.at - start < min(3, block.jobs):
                error.progress = 0
            raise
        if reading.fields["problem"] != "flowshop":
            raise block.misfit("setups need all jobs to visit the machines in one order.")
        fields = reading.fields | {"problem": "setup_flowshop", "setups": np.array(setups)}
        how = f"{reading.how}, then each machine's setups"
        reading = replace(reading, fields=fields, how=how)
        return _past_due_dates(block, reading)

    return read


def _times_by_job(block: Block) -> Reading:
    times, layout = block.times("jobs")
    block.require_layout(layout)
    return Reading({"problem": "flowshop", "times": times}, f"a row for each {layout[:-1]}")


def _hybrid(block: Block) -> Reading:
    place = block.rows[min(block.at, len(block.rows) - 1)].place()
    (counts,) = block.table(1, block.machines, "the machines of each stage")
    likely = bool(counts.min() >= 1 and counts.max() <= _LIKELY_MACHINES)
    try:
        times, layout = block.times("jobs" if block.two_lines else "machines")
    except Misfit as error:
        error.progress = error.progress - 0.25 if likely else 0
        raise
    block.require_layout(layout)
    # With rows as wide as the counts, this could be a flow shop with a header or a row too many.
    if block.options.format is None and (layout == "jobs" or block.jobs == block.machines):
        numbering = len(counts) > 1 and (counts == np.arange(1, len(counts) + 1)).all()
        published = block.two_lines or layout == "machines" or block.options.layout
        if numbering or not likely or not published:
            raise block.misfit(
                f"{len(times) + 1} rows follow, to {block.rows[block.at - 1].place()}. Correct the "
                f"size or remove a row. If {place} holds each stage's machines, give --format hfs."
            )
    how = f"each stage's machines, a row for each {'job' if layout == 'jobs' else 'stage'}"
    return Reading({"problem": "hybrid_flowshop", "times": times, "machines": counts}, how)


def _flexible(block: Block) -> Reading:
    jobs = []
    for job in range(block.jobs):
        numbers = block.numbers(f"job {job + 1}").tolist()
        try:
            jobs.append(flexible_steps(numbers, block.machines))
        except InputError as error:
            place = block.rows[block.at].place()
            # Only this format has a mean number of choices as the third of three fields.
            share = 0.25 if len(block.size_row.fields) == 3 else -0.25
            raise block.misfit(
                f"{place} is not a flexible job shop's job: {error}", share
            ) from None
        block.at += 1
    block.require_layout("jobs")
    try:
        return job_shop_reading(jobs, block.machines)
    except InputError as error:
        raise Misfit(str(error), block.at) from None


def _due_dates_first(block: Block) -> Reading:
    """Vallada, Ruiz and Minella's: a row of due dates, and then a row of times for each job."""
    told, square = block.options.format is not None, block.jobs == block.machines
    if not (told or (block.two_lines and block.machines > 1)):
        raise Misfit("", 0)
    try:
        (due,) = block.table(1, block.jobs, "the due dates")
        times = block.table(block.jobs, block.machines, "a job's times")
    except Misfit as error:
        error.progress *= told or not square  # in a square, the first row may as well be times
        raise
    block.require_layout("jobs")
    if not told and (np.median(due) <= times.max() or names_each_machine(due[None])):
        if square:
            raise Misfit("", 0)
        block.doubt = (
            f"{block.claim}, and above the times is a row with a number for each job. If those "
            "are due dates, give --format due. If not, remove the row."
        )
    fields = {"problem": "flowshop", "times": times, "due": due}
    return Reading(fields, "a row of due dates, a row for each job")


def _distributed(block: Block) -> Reading:
    """Naderi and Ruiz's: the number of factories stands between the size and the pairs."""
    if block.machines == 1 and block.options.format is None:
        raise Misfit("", 0)  # a single number is then a job's time
    ((factories,),) = block.table(1, 1, "the number of factories")
    reading = _pairs(block)
    if reading.fields["problem"] != "flowshop":
        raise block.misfit("factories need all jobs to visit the machines in one order.")
    reading.fields |= {"problem": "distributed_flowshop", "factories": int(factories)}
    reading.how = f"{factories} factories, {reading.how}"
    return reading


def refuse_further_tables(block: Block, reading: Reading) -> None:
    """Name the routes or setups that follow an instance, which would pass for stray numbers."""
    rest = [row for row in block.rows[block.at : block.at + MAX_JOBS] if not row.is_prose]
    if len({len(row.fields) for row in rest}) != 1 or len(rest) < 2:
        return
    side, place = len(rest[0].fields), rest[0].place()
    if jobs := reading.fields.get("jobs"):
        if side in (len(jobs), sum(map(len, jobs))) and len(rest) in (side, side * block.machines):
            raise InputError(
                f"from {place} on, it has what look like setups, in tables of {side} by {side}. "
                "shoplab does not solve job shops with setups."
            )
        return
    with suppress(Misfit):
        numbers = replace(block, rows=rest, at=0).table(len(rest), side, "a table")
        times = reading.fields["times"]
        if numbers.size == times.size and (could_be_routes(numbers) or could_be_routes(times)):
            raise UnknownLayout(
                f"a second table starts in {place}, and one of the two looks like routes. For a "
                "job shop, give both a row for each job, in the order of its steps."
            )


Reader = Callable[[Block], Reading]

#: The readers that are tried when no format is given.
READERS: dict[str, list[Reader]] = {
    "matrix": [_matrix],
    "pairs": [_pairs],
    "jobshop": [_routes],
    "fjsp": [_flexible],
    "hfs": [_hybrid],
    "sdst": [_setups_after(_times_by_job), _setups_after(_pairs)],
    "due": [_due_dates_first],
    "distributed": [_distributed],
}
#: The formats that are one of those with a choice made.
VARIANTS: dict[str, list[Reader]] = {
    "taillard": [_matrix],
    "jobshop": [_pairs, _routes],
    "table": [_matrix, _pairs],
}
