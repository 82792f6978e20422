"""A hybrid flow shop as its searches see it: forwards, or mirrored in time.

The mirror image has the stages in reverse, the setups transposed, and ready times turned into
delivery times. Its schedules, read backwards, are the shop's own, with the same makespan.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.shop import Floats, Ints, Shop

#: A time has 53 bits, and the decoders put a machine's number in the rest of a word. So they use
#: no more than 1,024 machines of a stage.
MACHINE_BITS = 10


class StagedShop(NamedTuple):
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
    cycle: float  # how long an operation with its setup typically holds a machine
    has_setups: bool
    has_waiting_limits: bool
    mirrored: bool
    queued: bool  # which decoder: see solvers.strong.staged.placing


def is_plain(features: Feature) -> bool:
    return not features & (Feature.SETUPS | Feature.WAITING_LIMITS)


def staged_shop(shop: Shop, features: Feature, mirrored: bool, focus: float = 8.0) -> StagedShop:
    """The higher `focus` is, the more the weights go to the bottleneck."""
    step = -1 if mirrored else 1
    machines = np.minimum(shop.machines[::step], min(shop.jobs, 1 << MACHINE_BITS))
    times = shop.times[:, ::step].copy()
    cycles = times.sum(axis=0) / shop.jobs
    if Feature.SETUPS in features:
        # Good schedules use short setups: take the lower quartile of a few rows.
        cycles += np.sort(shop.setups[::step, :4], axis=2)[:, :, shop.jobs // 4].mean(axis=1)
    loads = (cycles + 1e-9) / machines
    shares = (loads / loads.max()) ** focus + 0.002
    release, delivery = (shop.ready, np.zeros_like(shop.ready))[::step]
    before_stride, after_stride = (shop.jobs, 1)[::step]
    return StagedShop(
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
        cycle=float(cycles.mean()),
        has_setups=Feature.SETUPS in features,
        has_waiting_limits=Feature.WAITING_LIMITS in features,
        mirrored=mirrored,
        queued=is_plain(features),
    )


def new_states(staged: StagedShop, *shape: int) -> Ints:
    """Memory for states of a decoder."""
    return np.empty((*shape, 2 * staged.first_machine[-1] + 1), np.int64)


def new_route(staged: StagedShop) -> Ints:
    return np.empty(2 * len(staged.weights) + staged.first_machine[-1], np.int64)
