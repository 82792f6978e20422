"""One round of beam search: from the empty sequence to whole ones, a job at a time.

A brancher knows the problem. It gives the functions declared here, and with them its guide.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.dispatch import given_by
from solvers.engine.lanes import Rows, as_int, rows
from solvers.engine.run import Run
from solvers.engine.shop import Ints
from solvers.strong.beam.branching import TwoEnds
from solvers.strong.beam.forward import Forward
from solvers.strong.beam.level import BLOCK, Candidates, Level
from solvers.strong.beam.shortlist import keep_lowest

Brancher = TwoEnds | Forward
_from_brancher = given_by(TwoEnds, Forward)

_MEMORY = 400 * 2**20
#: Keeps the choice among a level's children, which cannot be interrupted, to milliseconds.
_WIDEST = 2**19
#: From this many nodes on, one block in so many is tried first, for so much more than its share.
_SAMPLED_FROM, _STRIDE, _GENEROSITY = 2048, 24, 1.7


class Leaves(NamedTuple):
    """The whole sequences that a round reached."""

    reached: int
    complete: bool  # no node was dropped for lack of width
    level: Level
    trail: Rows  # [depth, node]: its label


@_from_brancher
def set_guide(tools: Brancher, depth: int, level: Level, count: int) -> int:
    """Prepare to branch a level of `count` nodes. Returns how many children each one has."""
    raise NotImplementedError


@_from_brancher
def branch(
    tools: Brancher, level: Level, block: int, live: int, limit: float, found: Candidates, size: int
) -> int:
    """Append the children of a block's first `live` nodes whose keys are below `limit`.

    Returns the new size of `found`.
    """
    raise NotImplementedError


@_from_brancher
def drop_twins(tools: Brancher, level: Level, found: Candidates, size: int) -> int:
    """Keep only the best of children that are too alike, and return how many are left."""
    return size


@_from_brancher
def grow(tools: Brancher, parents: Level, labels: Rows, level: Level, block: int) -> None:
    """Fill a block with the children that these labels name. Spare lanes repeat the last."""


@kernel
def _descend(
    run: Run, tools: Brancher, found: Candidates, trail: Rows, level: Level, spare: Level
) -> tuple[int, bool]:
    (jobs, width), count, complete = trail.shape, as_int(1), True
    for depth in range(jobs):
        children, size, limit = set_guide(tools, depth, level, count), as_int(0), np.inf
        # A sample of a large level tells which keys stand a chance, and saves sorting out the rest.
        for stride in _STRIDE, 1:
            if stride > 1 and count < _SAMPLED_FROM:
                continue
            size, keep = as_int(0), width if stride == 1 else int(_GENEROSITY * width / stride)
            for first in range(0, count, stride * BLOCK):
                live = min(BLOCK, count - first)
                if not run.spend(live * children):
                    return 0, False
                size = branch(tools, level, first // BLOCK, live, limit, found, size)
                if size > 2 * keep or first + stride * BLOCK >= count:
                    size = drop_twins(tools, level, found, size)
                    if size > keep:
                        limit = keep_lowest(found.keys, found.labels, size, keep)
                        size, complete = keep, False
        count = size
        if count == 0:
            break
        for first in range(0, count, BLOCK):
            if not run.spend(0):
                return 0, False
            last = min(first + BLOCK, count)
            grow(tools, level, found.labels[first:last], spare, first // BLOCK)
            for node in range(first, last):
                trail[depth, node] = found.labels[node]
        level, spare = spare, level
    return count, complete


@tight_kernel
def trace(trail: Rows, node: int, sequence: Ints) -> None:
    """Write out a whole sequence. The trail runs from its middle outwards, so first find that."""
    jobs = right = len(sequence)
    ancestor = node
    for depth in range(jobs - 1, -1, -1):
        right -= trail[depth, ancestor] & 1
        ancestor = (trail[depth, ancestor] >> 1) // jobs
    left = right - 1
    for depth in range(jobs - 1, -1, -1):
        end = trail[depth, node] & 1
        node, job = divmod(trail[depth, node] >> 1, jobs)
        sequence[right if end else left] = job
        left, right = left - 1 + end, right + end


def widest(jobs: int, machines: int) -> int:
    """The greatest width that keeps a round within its memory."""
    node = 4 * jobs + jobs // 4 + 64 * machines + 48  # bytes, in double precision
    return max(1, min(_WIDEST, _MEMORY // node))


def beam_round(run: Run, tools: Brancher, jobs: int, root: Rows, width: int) -> Leaves:
    """`root` holds the rows of the node that has placed no job."""
    blocks, words = -(-width // BLOCK), -(-jobs // 32) + 2
    first, second = (
        Level(rows((blocks, len(root), BLOCK), root.dtype), rows((blocks, words, BLOCK), np.uint32))
        for _ in range(2)
    )
    first.nodes[0] = root[:, None]
    first.placed[0, :-2], first.placed[0, -2:] = 0, jobs
    capacity = 2 * width + BLOCK * jobs
    found = Candidates(np.empty(capacity, root.dtype), np.empty(capacity, np.int32))
    trail = np.empty((jobs, width), np.int32)
    reached, complete = _descend(run, tools, found, trail, first, second)
    return Leaves(reached, complete, second if jobs % 2 else first, trail)
