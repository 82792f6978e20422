"""The key by which the forward beam ranks its nodes: an estimate of the whole sequence's cost.

It adds to the cost so far what the front and the jobs that are left will cost. A front costs its
urgency, the weight of the jobs that it still delays in the best sequence known, times:

    when the last job leaves the first machine, and the buffers, priced by
    BUFFER, SLOPE, BEND  where on the route they are,
    ROUGH                their size,
    CROWDED              and the surplus of work that is left on the machines after them;
    UNEVEN               the surpluses' squares.

A job that is left has a price, which comes from assigning all jobs to stretches of the sequence.
In a stretch a job pays for its own lateness, and at that stretch's urgency for its size, which is:

    MEAN, TILT, SPREAD, ZIGZAG, ENDS  its times' mean, their trend along the route, their deviation,
                                      their jumps between machines, and the first and the last.

The assignment is a soft one (Sinkhorn's scaling), since a job's place also depends on how it fits
its neighbours. The price is the job's soft least cost over the stretches that are still to come.

    SOFTNESS  of the assignment
    BLUR      of lateness, in the urgency
    MARGIN    by which a job that is early counts as late there
    PASSAGE   the share of a job's own times that delays its own end
    HASTE     a factor on the front's urgency

Only sums, products, quotients and square roots are used, which all CPUs round alike.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.shop import Floats, Ints
from solvers.strong.beam.forward import USUAL_BUFFER

BUFFER, SLOPE, BEND, ROUGH, CROWDED, UNEVEN, HASTE, MEAN, TILT, SPREAD, ZIGZAG, ENDS = range(12)
PASSAGE, SOFTNESS, BLUR, MARGIN = range(12, 16)
_STRETCHES, _SCALINGS, _SQUARINGS = 40, 25, 10


class Jobs(NamedTuple):
    """In units of the mean processing time and the mean weight."""

    times: Floats  # [job, machine]
    due: Floats
    weights: Floats  # all 0 for the makespan


def _exp(x: Floats) -> Floats:
    """Near enough, for x from -200 to 200."""
    power = 1 + x.clip(-200, 200) / 2**_SQUARINGS
    for _ in range(_SQUARINGS):
        power *= power
    return np.asarray(power)


def _log(x: Floats) -> Floats:
    for _ in range(_SQUARINGS):
        x = np.sqrt(x)
    return np.asarray((x - 1) * 2**_SQUARINGS)


def _weights_by_level(table: Floats, jobs: int, m: int) -> Floats:
    """[term, level]"""
    left = np.arange(jobs)[::-1]
    always, progress, ending, short = table.T[:, :, None]
    varying = progress * (0.5 - left / jobs) + ending * (m / (m + left) - 0.3)
    return np.asarray(always + varying + short * (np.sqrt(10 / max(m, 3)) - 1))


def _urgency(jobs: Jobs, sequence: Ints, ends: Floats, weights: Floats) -> Floats:
    """[level]: what it costs to delay all that follows by one unit."""
    if not jobs.weights.any():
        return np.ones(len(sequence))
    scale = np.sqrt(len(sequence))
    lateness = (ends - jobs.due[sequence]) / scale + weights[MARGIN]
    late = jobs.weights[sequence] / (1 + _exp(-lateness / _exp(weights[BLUR] - 1)))
    later = np.append(late[:0:-1].cumsum()[::-1], 0)
    return np.asarray(later + 0.01 * np.linspace(1, 0, len(later)))


def _traits(times: Floats) -> Floats:
    """[trait, job], from MEAN to ENDS."""
    m, mean = times.shape[1], times.mean(axis=1)
    deviations = times - mean[:, None]
    tilt = (deviations * np.linspace(-1, 1, m)).mean(axis=1)
    spread = np.sqrt((deviations * deviations).mean(axis=1))
    zigzag = np.abs(np.diff(times, axis=1)).sum(axis=1) / m
    traits = np.array([mean, tilt, spread, zigzag, (deviations[:, 0] + deviations[:, -1]) / m])
    return np.asarray(traits - traits.mean(axis=1, keepdims=True))


def _prices(jobs: Jobs, ends: Floats, urgency: Floats, weights: Floats) -> Floats:
    """[stretch, job]"""
    (count, m), traits = jobs.times.shape, _traits(jobs.times)
    stretches = min(count, _STRETCHES)
    middles = (2 * np.arange(stretches) + 1) * count // (2 * stretches)
    there = weights[:, middles, None]
    sizes = (there[MEAN : ENDS + 1] * traits[:, None]).sum(axis=0)
    lateness = ends[middles, None] + there[PASSAGE] * m * traits[0] - jobs.due.clip(0)
    costs = jobs.weights * lateness.clip(0) + urgency[middles, None] * sizes
    floor = costs.min(axis=0)
    costs -= floor
    costs -= costs.min(axis=1, keepdims=True)

    softness = 0.1 * max(urgency[0], 1) * _exp(weights[SOFTNESS, :1])
    shares = _exp(-costs / softness)
    for _ in range(_SCALINGS):
        by_job = 1 / shares.sum(axis=0)
        shares /= (shares * by_job).sum(axis=1, keepdims=True) * (stretches / count)
    prices = floor - softness * _log(shares[::-1].cumsum(axis=0)[::-1])
    return np.asarray(prices - prices.mean(axis=1, keepdims=True))


def guide_for(jobs: Jobs, sequence: Ints, ends: Floats, table: Floats) -> tuple[Floats, Floats]:
    """A Forward's `all_terms` and `all_prices`, from a good sequence and its jobs' ends."""
    count, m = jobs.times.shape
    weights, left = _weights_by_level(table, count, m), np.arange(count)[::-1] + m
    urgency = _urgency(jobs, sequence, ends, weights)
    place = (np.arange(m)[:, None] - 0.5) / max(1, m - 1) - 0.5
    rough = weights[ROUGH] / m
    buffers = 0.5 - place + weights[BUFFER] + weights[SLOPE] * place - 2 * USUAL_BUFFER * rough
    buffers += weights[BEND] * (4 * place * place - 1 / 3)
    uneven, crowded = weights[UNEVEN] / (left * np.sqrt(m)), weights[CROWDED] / (np.sqrt(left) * m)
    terms = np.vstack([np.ones(count), rough, uneven, crowded, buffers])
    terms *= urgency * _exp(weights[HASTE])
    return terms.T, _prices(jobs, ends, urgency, weights)
