"""Asks about a table that could be read, where a part of it may not hold processing times."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.cells import is_count
from solvers.files.reading import IF_TIMES
from solvers.files.rows import Row
from solvers.files.table_cells import Table
from solvers.problems.arrays import shown

#: A pattern that random times would show less often than this is taken to mean something.
_CHANCE = 1e-4


class RowOrColumn(NamedTuple):
    """A row or a column of times."""

    label: str
    place: str


def refuse_strangers(jobs: Sequence[RowOrColumn], machines: Sequence[RowOrColumn]) -> None:
    """Among M1, M2 and M3, a column called anything else may well hold something else."""
    for lines, strangers, thing in (
        (jobs, _odd_jobs, "job"),
        (machines, _odd_machines, "machine"),
    ):
        labels = [line.label for line in lines]
        for label in strangers(labels):
            raise InputError(
                f"{lines[labels.index(label)].place} may not be a {thing}. If it is not, remove "
                f"it. If it is, name it like the others. Or, if all the numbers are times, give "
                "--format matrix."
            )
    for lines in (jobs, machines):
        labels = [line.label for line in lines[:50]]
        if meaning := vocabulary.other_problem(labels):
            raise InputError(
                f"labels such as {shown(labels[0])} suggest {meaning}, which needs the JSON form. "
                "For a plain flow shop, give --format matrix."
            )
        if len(units := set(map(vocabulary.unit_of, labels)) - {None}) > 1:
            raise InputError(
                f"the labels give several units ({', '.join(sorted(map(str, units)))}). "
                "Convert all times to one."
            )
    _refuse_shuffled([line.label for line in machines])


def _odd_jobs(labels: Sequence[str]) -> list[str]:
    """Jobs have all kinds of names, so only a summary's is odd, or words below numbered jobs."""
    numbered = vocabulary.series(labels)
    odd = [each for each in labels if each not in numbered and vocabulary.may_be_summary(each)]
    rest = labels[len(numbered) :]
    if len(numbered) >= 3 and all(re.fullmatch(r"(?:[^\W\d]|[ .])+", each) for each in rest):
        odd += rest
    return odd


def _odd_machines(labels: Sequence[str]) -> list[str]:
    numbered = {each for each in labels if vocabulary.side_of_label(each) == "machines"}
    numbered |= {each for each in vocabulary.series(labels) if not vocabulary.is_trade(each)}
    return [
        label
        for label in filter(None, labels)
        if vocabulary.may_hold_no_times(label)
        or (len(numbered) >= 2 and label not in numbered and not vocabulary.is_trade(label))
    ]


def _refuse_shuffled(machines: list[str]) -> None:
    """Sorting as text gives M1, M10, M2, which is hardly the route."""
    numbers = [digits for name in machines for digits in re.findall(r"\d{1,6}", name)]
    alike = len({re.sub(r"\d+", "", name) for name in machines}) == 1
    if alike and not is_count(numbers) and is_count(sorted(numbers, key=int)):
        raise InputError(
            f"the machines are not in the order of their numbers: {shown(machines)}. Put them in "
            "the order that jobs visit them. If they are, give --format matrix."
        )


def refuse_outsized(times: Ints, machines: Sequence[RowOrColumn]) -> None:
    """Due dates and order numbers exceed all of a job's other times, as a time rarely does."""
    if len(machines) < 3 or len(times) * math.lgamma(len(machines) + 1) < -math.log(_CHANCE):
        return
    totals = times.sum(axis=1, dtype=np.float64)
    for at in (0, -1):
        label, place = machines[at]
        known = vocabulary.side_of_label(label) or vocabulary.is_trade(label)
        if known or label in vocabulary.series([line.label for line in machines]):
            continue
        if (2 * times[:, at] > totals).all():
            raise InputError(
                f"{place} is larger than the rest of each job together, as due dates and order "
                f"numbers are. If it holds no times, remove it. {IF_TIMES}"
            )


def _crosses(first: Ints, second: Ints) -> bool:
    """Whether both count, and each combination of them occurs once."""
    counts = [np.unique(each) for each in (first, second)]
    if not all(each[0] <= 1 and len(each) == each[-1] - each[0] + 1 > 1 for each in counts):
        return False
    combinations = len(counts[0]) * len(counts[1])
    return combinations == len(first) == len(np.unique(first * len(first) + second))


def refuse_unlabelled(times: Ints, table: Table, words: Sequence[Row]) -> None:
    """With no header and no size to go by, look for signs of more than one plain table."""
    for row in words[:100]:
        if vocabulary.mentions_other_data(row.text):
            raise InputError(
                f"{row.place()} speaks of more than times ({shown(row.text)}), but no header says "
                f"which numbers are which. Add one, such as Job,M1,M2,Due. {IF_TIMES}"
            )
    if times.shape[1] > 2 and len(times) >= 6 and _crosses(times[:, 0], times[:, 1]):
        raise InputError(
            "the first two columns look like the numbers of a job and of its machine or step. "
            f"Add a header such as Job,Machine,Time. {IF_TIMES}"
        )
    runs = groupby(row.line - index for index, row in enumerate(table.rows))
    lengths = [len(list(run)) for _, run in runs]
    if table.label_column is None and lengths[1:] and len(set(lengths)) == 1 and lengths[0] > 2:
        raise InputError(
            f"it has {len(lengths)} blocks of {lengths[0]} rows, which may be as many instances. "
            "If so, put a size line such as '20 5' above each. If not, give --format matrix."
        )
