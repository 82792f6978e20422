"""Merges neighbouring small files, so that a study has few however often it is flushed."""

from collections.abc import Sequence
from itertools import accumulate, chain
from pathlib import Path

from pipeline.store.parts import Draft, Part, flaw, row_groups, write_draft

#: A file of this many bytes is left alone, and a merge reads at most twice as many.
FULL = 16 << 20
#: While a study runs, a merge waits for this many files.
FAN_IN = 8
#: A file joins a merge once those after it are this many times its size, so it joins few.
_GROWTH = 4


class Unreadable(Exception):
    """A file to be rewritten fails its checksum. A rewrite would give its faults a valid one."""

    def __init__(self, part: Part) -> None:
        self.part = part


def size(shelf: Path, part: Part) -> int:
    try:
        return (shelf / part.name).stat().st_size
    except FileNotFoundError:
        return 0  # the merge that takes it reports it


def due(sizes: Sequence[int], closing: bool) -> slice | None:
    """Which files to merge now, if any. On closing, all the small ones at the end."""
    tail = max((index + 1 for index, each in enumerate(sizes) if each >= FULL), default=0)
    for start in range(tail, len(sizes) - (1 if closing else FAN_IN - 1)):
        if closing or _GROWTH * sizes[start] <= sum(sizes[start + 1 :]):
            fitting = sum(total <= 2 * FULL for total in accumulate(sizes[start:]))
            return slice(start, start + fitting)
    return None


def merge(shelf: Path, parts: Sequence[Part]) -> Draft:
    for part in parts:
        if flaw(shelf, part):
            raise Unreadable(part)
    tables = chain.from_iterable(row_groups(shelf / part.name) for part in parts)
    level = max(part.level for part in parts) + 1
    return write_draft(shelf.parent, tables, parts[0].first, parts[-1].last, level)
