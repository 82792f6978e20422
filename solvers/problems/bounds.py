"""Lower bounds on the makespan, computed from an instance alone."""

import numpy as np

from solvers.problems.shop import FLEXIBLE_JOBSHOP, INELIGIBLE, NEVER, Shop


def lower_bound(shop: Shop) -> int:
    return _job_shop_bound(shop) if shop.kind == FLEXIBLE_JOBSHOP else _flow_shop_bound(shop)


def _flow_shop_bound(shop: Shop) -> int:
    """The longest job, or a stage's load with the least work before and after it."""
    spans = shop.times.copy()
    if shop.transport.size:
        spans[:, :-1] += shop.transport
    heads = shop.ready[:, None] + spans.cumsum(axis=1) - spans
    lengths = shop.ready + spans.sum(axis=1)
    tails = lengths[:, None] - heads - shop.times
    loads = -(-shop.times.sum(axis=0) // shop.machines)
    return int(max(lengths.max(), (heads.min(axis=0) + loads + tails.min(axis=0)).max()))


def _job_shop_bound(shop: Shop) -> int:
    """The longest job, or the least total work spread evenly over the machines."""
    least = np.where(shop.times == INELIGIBLE, NEVER, shop.times).min(axis=1)
    lengths = np.add.reduceat(least, shop.first_operation[:-1])
    return int(max(lengths.max(), -(-least.sum() // shop.stages)))
