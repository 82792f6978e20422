"""Due dates and weights, from whichever of a file's lists by job can be trusted to hold them.

A list that cannot be used is ignored with the reason, since the makespan needs none of them.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.cells import is_date, is_number, whole
from solvers.files.reading import Reading
from solvers.problems.arrays import shown

_WORDS = {"due": "due dates", "weights": "weights"}
_MASS = r"(?i)[(\[](?:in )?(?:[km]?gs?|gr|t|(?:kilo)?gram\w*|kilos?|ton\w*|lbs?|pounds?|oz)\b"
#: Spreadsheets count days from 1900, and some people write 20240501.
_DAY_NUMBERS = range(36_526, 73_051), range(19_900_101, 21_000_101)


class JobList(NamedTuple):
    """A column, row or array beside the times."""

    label: str
    place: str  # as the list of what was ignored has it
    cells: Sequence[str]  # by job
    fault: str = ""  # why it cannot be used, if its reader already knows


def take_job_data(
    reading: Reading, lists: Iterable[JobList], time_labels: Sequence[str] = ()
) -> None:
    """Add `due` and `weights` to the fields. `time_labels` may give the unit of the times."""
    usable: dict[str, list[tuple[JobList, list[int]]]] = {}
    for each in lists:
        if (key := vocabulary.job_field(each.label)) is None:
            continue
        try:
            _require_meaning(key, each, time_labels)
            numbers = _numbers(key, each, reading.fields)
        except InputError as error:
            _ignore(reading, key, each, str(error))
        else:
            usable.setdefault(key, []).append((each, numbers))
    for key, found in usable.items():
        (first, numbers), *others = found
        if key in reading.fields or any(other != numbers for _, other in others):
            for each, _ in found:
                _ignore(reading, key, each, f"the {_WORDS[key]} are given twice")
            continue
        reading.fields[key] = numbers
        reading.taken.append(f"{_WORDS[key]} from {first.place}")
        reading.ignored = [each for each in reading.ignored if each != first.place]


def job_count(fields: dict[str, Any]) -> int:
    return len(fields["times"] if "times" in fields else fields["jobs"])


def _ignore(reading: Reading, key: str, each: JobList, reason: str) -> None:
    if each.place not in reading.ignored:
        reading.ignored.append(each.place)
    said = f"{each.place} ({reason})"
    reading.ignored[reading.ignored.index(each.place)] = said
    reading.unusable[said] = key


def _require_meaning(key: str, each: JobList, time_labels: Sequence[str]) -> None:
    if key == "weights" and vocabulary.may_be_rank(each.label):
        raise InputError("it may be a rank; call it Weight if a larger number counts for more")
    if key == "weights" and re.search(_MASS, each.label):
        raise InputError("it is a mass")
    if each.fault:
        raise InputError(each.fault)
    if key == "due" and (unit := vocabulary.time_unit(each.label)):
        units = set(map(vocabulary.time_unit, time_labels)) - {None}
        # Times with no unit are hardly in a smaller one than these.
        if units != {unit} and (units or unit not in ("s", "min")):
            raise InputError(f"it is in {unit}, and the labels of the times do not say the same")


def _numbers(key: str, each: JobList, fields: dict[str, Any]) -> list[int]:
    dates = "it holds calendar dates, and not times from the start"
    if len(each.cells) != job_count(fields):
        raise InputError(f"it has {len(each.cells)} entries for {job_count(fields)} jobs")
    numbers = []
    for job, cell in enumerate(each.cells, 1):
        if not cell:
            raise InputError(f"job {job} has no value")
        if is_date(cell):
            raise InputError(dates)
        try:
            numbers.append(whole(cell))
        except InputError:
            wanted = "a whole number from 0 in plain digits" if is_number(cell) else "a number"
            raise InputError(f"{shown(cell)} is not {wanted}") from None
    numbered_days = any(min(numbers) in days and max(numbers) in days for days in _DAY_NUMBERS)
    if key == "due" and numbered_days and min(numbers) > 2 * _work(fields):
        raise InputError(dates)
    return numbers


def _work(fields: dict[str, Any]) -> float:
    """The sum of all processing times."""
    if "times" in fields:
        return float(np.sum(fields["times"], dtype=float))
    return float(sum(time for job in fields["jobs"] for step in job for _, time in step))
