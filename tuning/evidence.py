"""The results of a search, as the model takes them: one number for each trial."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.scoreboard import Levels

#: Values beyond this share of their median, and beyond the noise, are damped to at most twice it.
_KNEE = 0.7


class Evidence(NamedTuple):
    """The values are scaled to a mean of 0 and a spread of 1."""

    entrants: list[Entrant]
    points: Floats
    values: Floats
    variances: Floats  # of the values' noise
    unit: float  # the cost that a value of 1 stands for


def gather(levels: Levels, failed: Sequence[Entrant]) -> Evidence | None:
    """From trials inside the space. Failed ones count as worse than any other."""
    inside = [at for at, each in enumerate(levels.entrants) if each.point is not None]
    if not inside:
        return None
    entrants = [each for each in [*levels.entrants, *failed] if each.point is not None]
    values, runs = levels.costs[inside] - levels.costs[inside].min(), levels.runs[inside]
    # A few dreadful trials would otherwise drown the differences among the good ones.
    knee = max(_KNEE * float(np.median(values)), levels.noise)
    values = np.where(values > knee, knee * (2 - knee / np.maximum(values, knee)), values)
    values = np.append(values, [2 * knee] * (len(entrants) - len(inside)))
    runs = np.append(runs, [runs.min()] * (len(entrants) - len(inside)))
    unit = max(float(values.std()), levels.noise / 2)
    return Evidence(
        entrants,
        np.array([each.point for each in entrants]),
        (values - values.mean()) / unit,
        (levels.noise / unit) ** 2 / runs + 0.002,
        unit,
    )
