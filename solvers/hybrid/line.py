"""A hybrid flow shop as its searches see it: forwards, or mirrored in time.

The mirror image has the stages in reverse, the setups transposed, and ready times turned into
delivery times. Its schedules, read backwards, are the shop's own, with the same makespan.
"""

from typing import NamedTuple

import numpy as np

from solvers.problems.shop import Floats, Ints, Shop


class Line(NamedTuple):
    times: Ints  # [job, stage]
    first_machine: Ints  # [stage], and then the number of machines
    release: Ints  # [job]
    delivery: Ints  # [job]: the time that it needs after its last stage
    max_wait: Ints  # [job, gap]
    setups: Ints  # flat: first_setup[stage] + before * before_stride + after * after_stride
    first_setup: Ints
    before_stride: int
    after_stride: int
    #: [stage]: what a unit of idle or setup time on one of its machines adds to the waste. Over
    #: all machines these sum to 1, so waste is a mean delay, mostly that of the busiest stages.
    weights: Floats
    mirrored: bool
    queued: bool  # which decoder: see solvers.hybrid.placing
    thrift: int  # how much the choice of a machine minds waste, in quarters of a late start


def is_plain(shop: Shop) -> bool:
    return not (shop.setups.size or shop.max_wait.size)


def line_of(shop: Shop, *, mirrored: bool, queued: bool, focus: float, thrift: int) -> Line:
    """The higher `focus` is, the more the weights go to the bottleneck."""
    step = -1 if mirrored else 1
    machines, times = np.minimum(shop.machines, shop.jobs)[::step], shop.times[:, ::step].copy()
    loads = times.sum(axis=0) + 1.0
    if shop.setups.size:  # good schedules use short setups; a sample of rows tells their length
        loads += shop.jobs * np.sort(shop.setups[::step, :8], axis=2)[:, :, shop.jobs // 4].mean(1)
    loads /= machines
    shares = (loads / loads.max()) ** focus + FLOOR
    release, delivery = (shop.ready, np.zeros_like(shop.ready))[::step]
    before_stride, after_stride = (shop.jobs, 1)[::step]
    return Line(
        times=times,
        first_machine=np.concatenate([[0], machines.cumsum()]),
        release=release,
        delivery=delivery,
        max_wait=shop.max_wait[:, ::step].copy(),
        setups=shop.setups.ravel(),
        first_setup=np.arange(shop.stages)[::step] * shop.jobs**2,
        before_stride=before_stride,
        after_stride=after_stride,
        weights=shares / shares.sum() / machines,
        mirrored=mirrored,
        queued=queued,
        thrift=thrift,
    )

FLOOR = 0.002
