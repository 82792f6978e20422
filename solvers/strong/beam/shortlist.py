"""Keeps the candidates with the lowest keys, in their order of arrival and without sorting."""

import numpy as np

from solvers.engine.compiling import tight_kernel
from solvers.engine.lanes import Rows, item

_HALVINGS = 24


@tight_kernel
def _count_below(keys: Rows, size: int, limit: float) -> int:
    count = 0
    for index in range(size):
        count += item(keys, index) < limit
    return count


@tight_kernel
def keep_lowest(keys: Rows, labels: Rows, size: int, keep: int) -> float:
    """Cut keys[:size] and labels[:size] down to `keep`. Returns a key that none kept is above.

    The last 64th of those kept may be near misses.
    """
    low = high = keys[0]
    for index in range(size):
        low, high = min(low, item(keys, index)), max(high, item(keys, index))
    # `sure` keys lie below `low`, and at most `possible` up to `high`; `keep` is between the two.
    sure, possible = 0, size
    for _ in range(_HALVINGS):
        middle = keys.dtype.type((low + high) / 2)
        count = _count_below(keys, size, middle)
        if count <= keep:
            low, sure = middle, count
        else:
            high, possible = middle, count
        if sure == keep or possible - sure <= keep // 64:
            break
    kept, spare = np.uint64(0), keep - sure
    for index in range(size):
        key = item(keys, index)
        keys[kept], labels[kept] = key, item(labels, index)
        borderline = (key >= low) & (key <= high) & (spare > 0)
        spare -= borderline
        kept += np.uint64((key < low) | borderline)
    return float(high)
