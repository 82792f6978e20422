"""A round of the beam that builds a sequence from its front: for sums, and without buffers."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.features import Feature
from solvers.engine.lanes import Rows, rows
from solvers.engine.run import Run
from solvers.engine.shop import Floats, Ints, Shop
from solvers.strong.beam.forward import Forward
from solvers.strong.beam.forward_guide import Jobs, guide_for
from solvers.strong.beam.level import BLOCK
from solvers.strong.beam.rounds import beam_round, trace
from solvers.strong.weights import job_weights


@kernel
def _ends(times: Floats, sequence: Ints, blocking: bool) -> Floats:
    """By position."""
    front, ends = np.zeros(times.shape[1]), np.empty(len(sequence))
    for position, job in enumerate(sequence):
        done = 0.0
        for machine in range(len(front)):
            done = max(done, front[machine])
            if blocking and machine:
                front[machine - 1] = done
            done = front[machine] = done + times[job, machine]
        ends[position] = done
    return ends


def _marks(count: int) -> Rows:
    """The old generator's numbers are the same in every NumPy."""
    return np.asarray(np.random.RandomState(1).randint(2**32, size=count, dtype=np.uint32))


def jobs_of(shop: Shop, run: Run) -> Jobs:
    unit = max(1, int(shop.times.sum())) / shop.times.size
    due = run.due / unit if len(run.due) else np.full(shop.jobs, -np.inf)
    weights = job_weights(shop, run)
    if Feature.MAKESPAN in run.instance.features:
        weights = np.zeros_like(weights)
    shares = weights.astype(float) * (shop.jobs / max(1, int(weights.sum())))
    return Jobs(shop.times / unit, due, shares)


def forward_round(run: Run, jobs: Jobs, known: Ints, width: int, table: Floats) -> Ints:
    """The best sequence that it reaches, or `known`, which guides it, if the budget ends first."""
    (count, m), real = jobs.times.shape, np.float32
    blocking = Feature.BLOCKING in run.instance.features
    ends = _ends(jobs.times, known, blocking)
    terms, prices = guide_for(jobs, known, ends, table)
    deviations = jobs.times - jobs.times.mean(axis=1, keepdims=True)
    tools = Forward(
        times=np.ascontiguousarray(jobs.times, real),
        deviations=np.ascontiguousarray(deviations, real),
        blocking=blocking or None,
        due=jobs.due.clip(0).astype(real),
        weights=jobs.weights.astype(real),
        marks=_marks(count),
        all_terms=np.ascontiguousarray(terms, real),
        all_prices=np.ascontiguousarray(prices, real),
        now=np.empty(terms.shape[1], real),
        prices=np.empty(count, real),
        slopes=rows((m, BLOCK), real),
        keys=rows((BLOCK,), real),
        kept_marks=np.empty(2 * width + BLOCK * count, np.uint32),
        seen=np.zeros(8 * width + BLOCK * count, np.uint32),
    )
    root = np.concatenate([np.zeros(m), deviations.sum(axis=0), [0]]).astype(real)
    leaves = beam_round(run, tools, count, root, width)
    if not leaves.reached:
        return known
    costs = leaves.level.nodes[:, 2 * m if jobs.weights.any() else m - 1].ravel()
    sequence = np.empty(count, np.int64)
    trace(leaves.trail, int(costs[: leaves.reached].argmin()), sequence)
    return sequence
