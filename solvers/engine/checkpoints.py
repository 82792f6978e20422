"""A run's best value at every sixtieth of its budget, which a thinned curve would lose."""

import math
from collections.abc import Iterable
from typing import TypeAlias

#: Halves, thirds, quarters, fifths, sixths, tenths and twentieths of a budget are all among them.
SIXTIETHS = 60

#: CPU seconds, evaluations and value.
Point: TypeAlias = tuple[float, int, float]
#: For each sixtieth, from 1, in which the run improved: its last improvement there.
Checkpoints: TypeAlias = dict[int, Point]


def sixtieth(seconds: float, limit: float) -> int:
    """Whatever counts although it came after the limit belongs to the last."""
    return min(max(math.ceil(SIXTIETHS * seconds / limit), 1), SIXTIETHS)


def by_time(curve: Iterable[Point], limit: float) -> Checkpoints:
    return {sixtieth(point[0], limit): point for point in curve}


def merged(curve: list[Point], checkpoints: Checkpoints) -> tuple[list[Point], list[int]]:
    """The curve with the checkpoints in it, and the sixtieth in which each point lies."""
    marks = {point[2]: mark for mark, point in checkpoints.items()}
    by_value = {point[2]: point for point in [*curve, *checkpoints.values()]}
    points = [by_value[value] for value in sorted(by_value, reverse=True)]
    mark = SIXTIETHS
    return points, [mark := marks.get(point[2], mark) for point in reversed(points)][::-1]
