"""The results of a search, as the model takes them: a number for each trial and length of run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.scoreboard import Levels

#: Values beyond this share of their median, and beyond the noise, are damped.
_KNEE = 0.6


class Evidence(NamedTuple):
    """Rows for whole runs come first. Each kind is scaled to a mean of 0 and a spread of 1."""

    points: Floats
    values: Floats
    variances: Floats  # of the values' noise
    wholes: int  # rows
    unit: float  # the cost that a value of 1 stands for, in whole runs


def gather(whole: Levels, short: Levels, failed: Sequence[Entrant]) -> Evidence | None:
    """From trials inside the space. Failed ones count as worse than any other."""
    points, values, variances, unit = _rows(whole, failed)
    if not len(values):
        return None
    more = _rows(short, [])
    return Evidence(
        np.array(points + more[0]),
        np.append(values, more[1]),
        np.append(variances, more[2]),
        len(values),
        unit,
    )


def _rows(levels: Levels, failed: Sequence[Entrant]) -> tuple[list[Floats], Floats, Floats, float]:
    inside = [at for at, each in enumerate(levels.entrants) if each.point is not None]
    if not inside:
        return [], np.zeros(0), np.zeros(0), 1
    values, runs = levels.costs[inside] - levels.costs[inside].min(), levels.runs[inside]
    # A few dreadful trials would otherwise drown the differences among the good ones.
    knee = max(_KNEE * float(np.median(values)), levels.noise)
    values = np.where(values > knee, knee * (1 + np.log(np.maximum(values, knee) / knee)), values)
    values = np.append(values, [max(values.max(), 2 * knee)] * len(failed))
    runs = np.append(runs, [runs.min()] * len(failed))
    unit = max(float(values.std()), levels.noise / 2)
    points = [each.point for each in [*levels.entrants, *failed] if each.point is not None]
    return points, (values - values.mean()) / unit, (levels.noise / unit) ** 2 / runs + 0.002, unit
