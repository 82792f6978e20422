"""Which variants differ: the one decision that the verdict, the tables and the diagram share."""

from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from pipeline.report.statistics.ranks import ALPHA, Friedman, friedman, holm, signed_rank
from pipeline.report.statistics.ties import sweep
from solvers.engine.shop import Floats

#: Beyond so many variants, the rest are tested only against the first, and are only in the CSVs.
MOST_VARIANTS = 30


class Pair(NamedTuple):
    first: int
    second: int
    wins: int  # data sets on which the first is lower
    ties: int
    losses: int
    effect: float  # positive if the signed ranks favour the first
    p: float
    corrected: float
    #: The significantly better one, if there is one.
    winner: int | None


@dataclass(frozen=True)
class Decision:
    friedman: Friedman | None
    pairs: list[Pair]
    family: int  # the number of tests that the correction allows for


def decide(values: Floats) -> Decision:
    """Friedman's test and, if it rejects, Wilcoxon's for each pair with Holm's correction.

    The correction always counts every pair. The columns are in order of their means, so a
    correction for only the pairs with the first would find a winner among equals too often.
    """
    variants = values.shape[1]
    tested = [
        *combinations(range(min(variants, MOST_VARIANTS)), 2),
        *((0, other) for other in range(MOST_VARIANTS, variants)),
    ]
    overall = friedman(values)
    any_differ = overall is None or overall.p < ALPHA
    tests, tallies = [], []
    for first, second in tested:
        lead = sweep(values[:, second] - values[:, first])
        tests.append(signed_rank(lead))
        tallies.append((int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())))
    family = comb(variants, 2)
    corrected = holm(np.array([test.p for test in tests]), family).tolist()
    pairs = []
    for pair, tally, test, p in zip(tested, tallies, tests, corrected, strict=True):
        winner = pair[test.effect < 0] if any_differ and p < ALPHA else None
        pairs.append(Pair(*pair, *tally, test.effect, test.p, p, winner))
    return Decision(overall, pairs, family)


def alike_groups(order: list[int], pairs: list[Pair]) -> list[list[int]]:
    """Groups such that two variants share one exactly if they do not differ significantly.

    Runs of neighbours in `order` come first. Pairwise tests need not follow any order, so a
    further group may skip some variants.
    """
    alike = {frozenset(pair[:2]) for pair in pairs if pair.winner is None}

    def fits(variant: int, group: list[int]) -> bool:
        return all(frozenset((variant, member)) in alike for member in group)

    groups: list[list[int]] = []
    for start, variant in enumerate(order):
        group = [variant]
        for following in order[start + 1 :]:
            if not fits(following, group):
                break
            group.append(following)
        if len(group) > 1 and not (groups and group[-1] in groups[-1]):
            groups.append(group)
    for first, second in combinations(order, 2):
        if fits(first, [second]) and not any(first in each and second in each for each in groups):
            group = [first, second]
            for variant in order:
                if fits(variant, group):
                    group.append(variant)
            groups.append(sorted(group, key=order.index))
    return groups
