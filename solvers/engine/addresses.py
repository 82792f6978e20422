"""Compiles a problem's decoder, and says where its functions are."""

from functools import cache
from types import ModuleType

import numpy as np

from solvers.engine.native import COMPLETE, COST, SCAN, address_of
from solvers.engine.scoring import Decoding
from solvers.engine.shop import Shop


def decoding_of(decoder: ModuleType, shop: Shop, for_the_makespan: bool) -> Decoding:
    scratch = np.empty(decoder.scratch_size(shop), np.int64)
    return _addresses(decoder, for_the_makespan)._replace(scratch=scratch)


@cache
def _addresses(decoder: ModuleType, for_the_makespan: bool) -> Decoding:
    if not for_the_makespan:
        return Decoding(complete=address_of(decoder.complete, COMPLETE))
    scan = address_of(decoder.scan, SCAN) if hasattr(decoder, "scan") else 0
    return Decoding(cost=address_of(decoder.makespan, COST), scan=scan)
