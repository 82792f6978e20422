"""Whether a table's rows are jobs or machines. It is never guessed from the shape alone."""

import re
from typing import NamedTuple

from solvers.errors import InputError
from solvers.files.cells import is_count, is_number
from solvers.files.reading import ASK_LAYOUT, Options
from solvers.files.table_parts import Parts
from solvers.files.vocabulary import (
    names_both_sides,
    side_of_heading,
    side_of_label,
    side_of_labels,
)

_OTHER = {"jobs": "machines", "machines": "jobs"}


class Labels(NamedTuple):
    """Empty text where the table has none."""

    corner: str
    rows: list[str]
    columns: list[str]


def find_layout(
    labels: Labels, shape: tuple[int, ...], parts: Parts, options: Options
) -> tuple[str, str]:
    """What a row is, and how that is known."""
    by_labels, by_size = _from_labels(labels), _from_size(shape, parts)
    if options.layout is None:
        if by_labels:
            return by_labels, "by its labels"
        if by_size:
            return by_size, "by its size line"
        if shape == (1, 1):
            return "jobs", "it has one time"
        lack = (
            "its labels do not say which"
            if any(labels.rows + labels.columns)
            else "it has no labels"
        )
        raise InputError(
            f"the table has {shape[0]} rows of {shape[1]} times, which could be {shape[0]} jobs or "
            f"{shape[0]} machines, and {lack}. {ASK_LAYOUT}"
        )
    sure = side_of_label(labels.rows[0]) or _OTHER.get(side_of_label(labels.columns[0]) or "")
    against = by_labels if sure else by_size if not by_labels else None
    if against not in (None, options.layout) and options.format != "matrix":
        raise InputError(
            f"the layout is given as {options.layout}, but the rows are {against} by its "
            f"{'labels' if sure else 'size line'}. Leave the layout out, or insist with "
            "--format matrix."
        )
    return options.layout, "as given"


def _from_labels(labels: Labels) -> str | None:
    down, across = side_of_labels(labels.rows), _OTHER.get(side_of_labels(labels.columns) or "")
    corner = side_of_heading(labels.corner)
    numbered = all(map(is_number, labels.columns))
    if down and across:
        return down if down == across else corner if corner == across else None
    if not (side := down or across):
        # In `Job,1,2,3` above named rows, the corner may describe the row that it starts.
        unclear = numbered and not all(map(is_number, labels.rows))
        return None if unclear and not names_both_sides(labels.corner) else corner
    if corner and not down and side_of_label(labels.columns[0]) == corner:
        # In `Jobs,J1,J2` the corner describes the row that it starts.
        return across if labels.corner[0].lower() == labels.columns[0][0].lower() else None
    # Jobs may be called M8 and M10, so only labels that count overrule the corner.
    counting = is_count([re.sub(r"\D", "", label) for label in labels.rows])
    return side if corner in (None, side) or (down and (numbered or counting)) else None


def _from_size(shape: tuple[int, ...], parts: Parts) -> str | None:
    if parts.size is None:
        return None
    jobs, machines = parts.size
    if shape not in ((jobs, machines), (machines, jobs)):
        raise InputError(
            f"{parts.size_place} gives {jobs} jobs and {machines} machines, but the table has "
            f"{shape[0]} rows of {shape[1]} times. Correct the one that is wrong."
        )
    return None if jobs == machines else "jobs" if shape == (jobs, machines) else "machines"
