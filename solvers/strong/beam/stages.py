"""Beam search for hybrid flow shops: grow many sequences, and keep those that waste least.

With setups and waiting limits, a change early in a sequence undoes the fit of all later jobs, so
insertion finds little. Choosing each next job for how well it fits does not have that fault.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Ints
from solvers.steps.insertion import copy
from solvers.strong.staged.placing import clear, place, plan
from solvers.strong.staged.shop import StagedShop, new_route, new_states
from solvers.strong.staged.timing import offer

_BYTES = 2**26


class Beam(NamedTuple):
    """Arrays with two rows hold a level and the one before it, in turn."""

    steps: Ints  # [level, node]: its parent times the number of jobs, plus the job that it adds
    guides: Floats  # [node]: of the level being chosen, as a heap with the worst on top
    states: Ints  # [2, node]
    left: Ints  # [2, node]: the jobs still to place
    wastes: Floats  # [2, node]
    seen: Floats  # a hash table of the guides of recent children
    tails: Floats  # [job]: how long it takes after the busy stages
    route: Ints
    reach: int  # see _lag


def widest_beam(staged: StagedShop) -> int:
    return max(1, _BYTES // (8 * (3 * len(staged.times) + 4 * int(staged.first_machine[-1]) + 9)))


def beam_search(
    staged: StagedShop, run: Run, width: int, reach: float, ending: float
) -> tuple[int, Ints]:
    """One pass. Returns the best makespan and its sequence, or NEVER if the run stopped.

    A machine may fall `reach` cycles behind for free. `ending` weighs the tails of the jobs left.
    """
    jobs = len(staged.times)
    after = (
        staged.times.sum(axis=1)[:, None] - staged.times.cumsum(axis=1) + staged.delivery[:, None]
    )
    beam = Beam(
        steps=np.empty((jobs, width), np.int64),
        guides=np.empty(width),
        states=new_states(staged, 2, width),
        left=np.empty((2, width, jobs), np.int64),
        wastes=np.zeros((2, width)),
        seen=np.full(4 << width.bit_length(), -1.0),
        tails=ending * (after * staged.weights * np.diff(staged.first_machine)).sum(axis=1),
        route=new_route(staged),
        reach=int(reach * staged.cycle),
    )
    beam.left[0, 0], sequence = np.arange(jobs), np.arange(jobs)
    return _grow(staged, beam, run, sequence), sequence


@kernel
def _grow(staged: StagedShop, beam: Beam, run: Run, sequence: Ints) -> int:
    jobs, nodes, best, least = len(sequence), 1, 0, NEVER
    clear(beam.states[0, 0])
    for level in range(jobs + 1):
        children = 0
        for node in range(nodes - 1, -1, -1):
            if not run.spend(jobs - level):
                return NEVER
            children = _expand(staged, beam, level, node, children)
            if level == jobs and beam.states[level & 1, node, -1] < least:
                best, least = node, beam.states[level & 1, node, -1]
        nodes = children
    for level in range(jobs - 1, -1, -1):
        best, sequence[level] = divmod(beam.steps[level, best], jobs)
    offer(staged, run, sequence)
    return least


@tight_kernel
def _expand(staged: StagedShop, beam: Beam, level: int, node: int, children: int) -> int:
    """Build a node from its parent and offer its children to the next level. Returns its size.

    A child's guide is its waste plus the mean tail of the jobs left, since the last jobs decide
    how long the shop takes to run empty.
    """
    jobs, row = len(beam.tails), level & 1
    state, left, count = beam.states[row, node], beam.left[row, node], jobs - level
    if level:
        parent, job = divmod(beam.steps[level - 1, node], jobs)
        copy(beam.states[1 - row, parent], state)
        beam.wastes[row, node] = beam.wastes[1 - row, parent] + place(
            staged, state, job, beam.route
        )
        before = beam.left[1 - row, parent]
        for index in range(count):
            left[index] = before[index + (before[index] >= job)]
    tails = 0.0
    for index in range(count):
        tails += beam.tails[left[index]]
    for index in range(count):
        job = left[index]
        guide = beam.wastes[row, node] + plan(staged, state, job, beam.route)
        guide += (tails - beam.tails[job]) / (count - 1) if count > 1 else beam.tails[job]
        full = children == len(beam.guides)
        if full and guide >= beam.guides[0]:
            continue
        guide += _lag(staged, state, job, beam.route, beam.reach)
        if full and guide >= beam.guides[0]:
            continue
        if _is_new(beam.seen, guide + tails - beam.tails[job]) or not children:
            _keep(beam.guides, beam.steps[level], children, guide, node * jobs + job)
            children += not full
    return children


@tight_kernel
def _lag(staged: StagedShop, state: Ints, job: int, route: Ints, reach: int) -> float:
    """The waste to come on machines that are left more than `reach` behind others of their stage.

    Without it, a sequence that never uses such a machine again would seem to waste nothing.
    """
    lag = 0.0
    for stage in range(len(staged.weights)):
        machines = range(staged.first_machine[stage], staged.first_machine[stage + 1])
        front, behind = route[2 * stage] + staged.times[job, stage], 0
        for machine in machines:
            front = max(front, state[np.uint64(2 * machine)])
        for machine in machines:
            if machine != route[2 * stage + 1]:
                behind += max(0, front - reach - state[np.uint64(2 * machine)])
        lag += staged.weights[stage] * behind
    return lag


@tight_kernel
def _is_new(seen: Floats, guide: float) -> bool:
    """Jobs that share no machine give one schedule in any order, and so one guide."""
    mark = np.floor(guide * 2.0**20)
    cell = (int(mark % 2.0**52) * 0x9E3779B1 >> 20) & (len(seen) - 1)
    new: bool = seen[cell] != mark
    seen[cell] = mark
    return new


@tight_kernel
def _keep(guides: Floats, steps: Ints, size: int, guide: float, step: int) -> None:
    """Add to the heap; if it is full, in place of the worst."""
    if size < len(guides):
        hole = size
        while hole and guides[(hole - 1) // 2] < guide:
            guides[hole], steps[hole] = guides[(hole - 1) // 2], steps[(hole - 1) // 2]
            hole = (hole - 1) // 2
    else:
        hole = 0
        while 2 * hole + 1 < size:
            worse = 2 * hole + 1
            worse += worse + 1 < size and guides[worse + 1] > guides[worse]
            if guides[worse] <= guide:
                break
            guides[hole], steps[hole], hole = guides[worse], steps[worse], worse
    guides[hole], steps[hole] = guide, step
