"""Iterated greedy for hybrid flow shops.

Candidates share the states of their common prefix. Their score is the makespan plus a part of the
waste, which tells apart the many sequences of equal makespan, and a candidate is given up as soon
as its waste is clearly above that of the one to beat.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats, Ints, Shop
from solvers.steps.insertion import copy, insert, remove
from solvers.strong.staged.placing import add_job, clear, finish
from solvers.strong.staged.shop import StagedShop, new_route, new_states, staged_shop
from solvers.strong.staged.timing import offer

_BLEND = 0.2  # the part of the waste that counts in a score
_MARGIN = 0.1  # in cycles: how much more waste makes a candidate hopeless


class Walk(NamedTuple):
    """A search's sequences, and the memory that scoring needs."""

    current: Ints
    best: Ints
    record: Ints  # [0]: the makespan of `best`
    states: Ints  # [length]: after that prefix of the sequence in hand; then a spare one
    wastes: Floats  # rows by length: of that sequence, of the one to beat, of the candidate
    route: Ints
    no_log: Ints


def start_walk(staged: StagedShop, sequence: Ints) -> Walk:
    return Walk(
        current=sequence.copy(),
        best=sequence.copy(),
        record=np.full(1, NEVER),
        states=new_states(staged, len(sequence) + 2),
        wastes=np.zeros((3, len(sequence) + 1)),
        route=new_route(staged),
        no_log=np.empty(0, np.int64),
    )


def start_both_ways(shop: Shop, run: Run) -> list[tuple[StagedShop, Walk]]:
    """A search forwards and one backwards, each from its own NEH sequence."""
    longest_first = np.argsort(-shop.times.sum(axis=1), kind="stable")
    both_ways = [staged_shop(shop, run.instance.features, mirrored) for mirrored in (False, True)]
    run.spend(1)
    offer(both_ways[0], run, longest_first)
    searches = [(staged, start_walk(staged, longest_first)) for staged in both_ways]
    for staged, walk in searches:
        _rebuild(staged, walk, run, walk.current, 0)
    return searches


def iterated_greedy(shop: Shop, run: Run, removed: int, temperature: float) -> None:
    """Search forwards and backwards in turn, until the run stops."""
    searches = start_both_ways(shop, run)
    while not run.stopped:
        for staged, walk in searches:
            iterate(staged, walk, run, 50, removed, temperature)


@kernel
def iterate(
    staged: StagedShop, walk: Walk, run: Run, iterations: int, removed: int, temperature: float
) -> None:
    """Take out random jobs, put each back at its best place, swap, and accept as annealing does."""
    jobs, kept = len(walk.current), max(0, len(walk.current) - removed)
    trial = np.empty(jobs, np.int64)
    if not run.spend(1):
        return
    score = _take_in_hand(staged, walk, walk.current, jobs)
    for _ in range(iterations):
        if not run.next_iteration():
            return
        copy(walk.current, trial)
        for length in range(jobs, kept, -1):
            trial[length - 1] = remove(trial, length, run.below(length))
        found, before = _rebuild(staged, walk, run, trial, kept), np.inf
        while found < before:
            found, before = _swap_best(staged, walk, run, trial, run.below(jobs), found), found
        if found <= score - temperature * staged.cycle / 10 * math.log(1 - run.random()):
            score = found
            copy(trial, walk.current)


@kernel
def _rebuild(staged: StagedShop, walk: Walk, run: Run, sequence: Ints, kept: int) -> float:
    """Insert each job of sequence[kept:] at its best place, as NEH does. Returns the score."""
    least = np.inf
    for length in range(kept, len(sequence)):
        if run.stopped:
            return np.inf
        _take_in_hand(staged, walk, sequence, length)
        job, best, least = sequence[length], 0, np.inf
        insert(sequence, length, np.int64(0), job)  # type: ignore[arg-type]
        for position in range(length + 1):
            if position:
                sequence[position - 1], sequence[position] = sequence[position], job
            if not run.spend(1):
                return np.inf
            score = _try(staged, walk, sequence, position, position, length + 1, least)
            if score < least:
                best, least = position, score
            if _is_record(walk, sequence, length + 1, score):
                offer(staged, run, sequence)
        insert(sequence, length, best, job)
    return least


@kernel
def _swap_best(
    staged: StagedShop, walk: Walk, run: Run, sequence: Ints, place: int, least: float
) -> float:
    """Swap the job at one place with the best partner, if that beats the score `least`."""
    jobs, best = len(sequence), place
    _take_in_hand(staged, walk, sequence, jobs)
    for other in range(jobs):
        if other != place and run.spend(1):
            sequence[place], sequence[other] = sequence[other], sequence[place]
            score = _try(staged, walk, sequence, min(place, other), max(place, other), jobs, least)
            if score < least:
                best, least = other, score
            if _is_record(walk, sequence, jobs, score):
                offer(staged, run, sequence)
            sequence[place], sequence[other] = sequence[other], sequence[place]
    sequence[place], sequence[best] = sequence[best], sequence[place]
    return least


@tight_kernel
def _take_in_hand(staged: StagedShop, walk: Walk, sequence: Ints, length: int) -> float:
    """Work out the state after each prefix of sequence[:length], and return its score."""
    states, wastes = walk.states, walk.wastes
    clear(states[0])
    for position in range(length):
        copy(states[position], states[position + 1])
        added = add_job(staged, states[position + 1], sequence[position], walk.route, walk.no_log)
        wastes[0, position + 1] = wastes[1, position + 1] = wastes[0, position] + added
    copy(states[length], states[-1])
    waste: float = wastes[0, length] + finish(staged, states[-1], walk.no_log)
    return float(states[-1, -1] + _BLEND * waste)


@tight_kernel
def _try(
    staged: StagedShop, walk: Walk, sequence: Ints, first: int, last: int, length: int, least: float
) -> float:
    """Score a candidate that starts to differ at `first`; infinite if it is given up.

    From `last` onwards it has placed the same jobs as the one to beat, which scores `least`.
    """
    state, wastes = walk.states[-1], walk.wastes
    copy(walk.states[first], state)
    waste: float = wastes[0, first]
    margin = _MARGIN * staged.cycle if least < np.inf else np.inf
    for position in range(first, length):
        waste += add_job(staged, state, sequence[position], walk.route, walk.no_log)
        wastes[2, position + 1] = waste
        if position >= last and waste > wastes[1, position + 1] + margin:
            return np.inf
    waste += finish(staged, state, walk.no_log)
    score = float(state[-1] + _BLEND * waste)
    if score < least:
        for position in range(first, length):
            wastes[1, position + 1] = wastes[2, position + 1]
    return score


@tight_kernel
def _is_record(walk: Walk, sequence: Ints, length: int, score: float) -> bool:
    """Keep the candidate just scored if it is whole and has this walk's least makespan."""
    if length < len(sequence) or score == np.inf or walk.states[-1, -1] >= walk.record[0]:
        return False
    walk.record[0] = walk.states[-1, -1]
    copy(sequence, walk.best)
    return True
