"""Compiles a problem's decoder, and says where its functions are."""

from functools import cache
from types import ModuleType

from solvers.engine.native import COMPLETE, MAKESPAN, SCAN, address_of
from solvers.engine.scoring import Decoding


@cache
def decoding_of(decoder: ModuleType, for_the_makespan: bool) -> Decoding:
    if not for_the_makespan:
        return Decoding(complete=address_of(decoder.complete, COMPLETE))
    scan = address_of(decoder.scan, SCAN) if hasattr(decoder, "scan") else 0
    return Decoding(address_of(decoder.makespan, MAKESPAN), scan)
