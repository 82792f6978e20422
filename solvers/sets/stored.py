"""The published record of an instance that a store knows."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from solvers.errors import InputError
from solvers.problems.instance import Instance
from solvers.sets.published import Pair, Record, by_content, record_of, records


def stored_record(
    digest: str,
    name: str,
    problem: str,
    objective: str,
    size: tuple[int, int],
    load: Callable[[str], Instance],
) -> Record | None:
    """`size` is jobs and machines. `load` gives the instance of a digest, and is rarely called."""
    pair = Pair(problem, objective)
    if record := by_content(pair).get(digest):
        return record
    if size[0] not in _job_counts(pair):
        return None
    with suppress(InputError):  # the store may have lost the instance
        instance = load(digest)
        if Pair.of(instance) != pair:  # a user's objective with the name of a built-in one
            return None
        if record := record_of(instance):
            return record
    # Many files are known only by their checksum, which no store keeps. Their names stand in.
    record = _unhashed(pair).get(re.sub(r"^.*/|_gap$", "", name.lower()))
    return record if record and (record.jobs, record.machines) == size else None


@cache
def _job_counts(pair: Pair) -> set[int]:
    return {record.jobs for record in records(pair).values()}


@cache
def _unhashed(pair: Pair) -> dict[str, Record]:
    return {name.lower(): each for name, each in records(pair).items() if not each.content}
