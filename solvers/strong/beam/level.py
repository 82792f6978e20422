"""The nodes of a beam that have placed the same number of jobs, in blocks of sixteen lanes.

A child is named by a label, 2 * (jobs * parent + job) + end, where end 1 is the sequence's back.
"""

from typing import NamedTuple

from solvers.engine.compiling import inline_kernel
from solvers.engine.lanes import Lanes, Rows, load16, lowest_bit

BLOCK = 16


class Level(NamedTuple):
    nodes: Rows  # [block, row, lane]: real numbers, whose meaning is the brancher's
    placed: Rows  # [block, word, lane]: a bit for each job, and then two words of the brancher's


class Candidates(NamedTuple):
    """The children that may make up the next level. A lower key is better."""

    keys: Rows
    labels: Rows


@inline_kernel
def lacks(placed: Rows, job: int) -> Lanes:
    """The lanes of a block that have not placed this job."""
    return (load16(placed, job >> 5) & (1 << (job & 31))) == 0


@inline_kernel
def append_children(
    found: Candidates, size: int, keys: Rows, chosen: int, label: int, jobs: int, at_back: int
) -> int:
    """Append the lanes whose bits are set in `chosen`. `label` is that of lane 0 at the front."""
    while chosen:
        lane = lowest_bit(chosen)
        chosen &= chosen - 1
        found.keys[size] = keys[lane]
        found.labels[size] = label + 2 * jobs * lane + (at_back >> lane & 1)
        size += 1
    return size
