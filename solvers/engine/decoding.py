"""Picks the decoder for a shop."""

from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

from solvers.engine.native import MAKESPAN, SCAN, address_of
from solvers.engine.shop import FLEXIBLE_JOBSHOP, PROBLEMS, Ints, Shop
from solvers.errors import InvalidSchedule
from solvers.problems.schedule import Schedule

DECODERS = tuple(f"solvers.problems.{problem}.decoder" for problem in PROBLEMS)


def _module(shop: Shop) -> ModuleType:
    return import_module(DECODERS[shop.kind])


def decoder_for(shop: Shop) -> tuple[Ints, int, int]:
    """Scratch memory, and the addresses of `makespan` and `scan` (0 where there is none)."""
    if shop.kind == FLEXIBLE_JOBSHOP:
        return np.empty(0, np.int64), 0, 0
    module = _module(shop)
    return np.empty(module.scratch_size(shop), np.int64), *_addresses(module)


@cache
def _addresses(module: ModuleType) -> tuple[int, int]:
    scan = address_of(module.scan, SCAN) if hasattr(module, "scan") else 0
    return address_of(module.makespan, MAKESPAN), scan


def decode(shop: Shop, sequence: Ints) -> Schedule:
    """The schedule that a flow shop's job sequence stands for."""
    if shop.kind == FLEXIBLE_JOBSHOP:
        raise InvalidSchedule("a job shop needs operations, not a sequence")
    if sorted(sequence.tolist()) != list(range(shop.jobs)):
        raise InvalidSchedule(f"the sequence must hold each job from 0 to {shop.jobs - 1} once")
    schedule: Schedule = _module(shop).decode(shop, sequence)
    return schedule
