"""An instance's numbers, in the one form that every solver gets."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

#: No time or score of a valid instance reaches this, so each is exact as a double (JSON, MLflow).
MAX_HORIZON = 2**53
#: Stands for "no score": larger than any real one, and safe to add a few times.
NEVER = 2**60
#: In a flexible job shop's `times`: this machine cannot do this operation.
INELIGIBLE = -1


class Shop(NamedTuple):
    """The data of any problem. An array that a problem lacks has size 0.

    One type for all problems means that a search is compiled once, whatever it runs on.
    Operations are numbered job by job: step s of job j is `first_operation[j] + s`.
    """

    kind: int  # the problem's place among the built-in ones, or -1 for a user's
    jobs: int
    stages: int  # machines, or in a hybrid flow shop stages
    times: Ints  # [job, stage]; in a flexible job shop [operation, machine], or INELIGIBLE
    first_operation: Ints  # [job], and then the number of operations
    machines: Ints  # [stage]: how many, over all factories
    ready: Ints  # [job]; all 0 unless the instance gives ready times
    setups: Ints  # [stage, before, after]
    max_wait: Ints  # [job, gap]
    transport: Ints  # [job, gap]
    return_times: Ints  # [gap]
    transporters: Ints  # [gap]: how many


def operation_count(shop: Shop) -> int:
    return int(shop.first_operation[-1])


def copy_shop(shop: Shop) -> Shop:
    """A copy that shares no memory, for code that is not trusted to leave the data alone."""
    return Shop._make(part.copy() if isinstance(part, np.ndarray) else part for part in shop)
