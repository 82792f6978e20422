"""The results of a search, as the model takes them: one number for each trial and rung."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tuning.dimensions import Floats
from tuning.entrant import Entrant

#: The least noise assumed, in points of cost, so that exact ties divide by nothing.
_QUIET = 1e-4
#: Values beyond this many medians are damped.
_KNEE = 2.0


class Evidence(NamedTuple):
    points: Floats  # a row for each trial
    owners: NDArray[np.int64]  # for each value, its row of `points`
    rungs: NDArray[np.int64]
    runs: Floats  # behind each value
    values: Floats  # mean cost above the best of the rung, with large ones damped
    noise: float  # the standard deviation of one run, among good trials
    spread: float  # of the values


def gather(entrants: Sequence[Entrant]) -> Evidence:
    """From trials inside the space that have results. Failed ones count as worse than any other."""
    rows = [
        (owner, rung, len(cells), sum(entrant.costs_on(rung)) / len(cells))
        for owner, entrant in enumerate(entrants)
        if entrant.state != "failed"
        for rung, cells in enumerate(entrant.rungs)
        if cells
    ]
    failed = [owner for owner, entrant in enumerate(entrants) if entrant.state == "failed"]
    owners, rungs, runs, values = np.array(rows).T
    for rung in np.unique(rungs):
        values[rungs == rung] -= values[rungs == rung].min()
    first = values[rungs == rungs.min()]
    good = owners[rungs == rungs.min()][np.argsort(first, kind="stable")[: 4 + len(first) // 2]]
    noise = _noise([entrants[int(owner)].costs_on(int(rungs.min())) for owner in good])
    # A few dreadful trials would otherwise drown the differences among the good ones.
    knee = max(_KNEE * float(np.median(first)), noise)
    values = np.where(values > knee, knee * (1 + np.log(np.maximum(values, knee) / knee)), values)
    worst = np.full(len(failed), max(values.max(), 2 * knee))
    values = np.append(values, worst)
    return Evidence(
        np.array([entrant.point for entrant in entrants]),
        np.append(owners, failed).astype(np.int64),
        np.append(rungs, [rungs.min()] * len(failed)).astype(np.int64),
        np.append(runs, [runs.min()] * len(failed)),
        values,
        noise,
        max(float(values.std()), noise / 2),
    )


def _noise(costs: list[list[float]]) -> float:
    """What is left of some trials' costs on the same cells, less the trial's and cell's part."""
    table = np.array([row for row in costs if len(row) == len(costs[0])])
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
    rest = table - table.mean(0) - table.mean(1)[:, None] + table.mean()
    return max(float(np.sqrt((rest**2).sum() / max(freedom, 1))), _QUIET)
