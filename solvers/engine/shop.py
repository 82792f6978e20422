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

    Attributes:
        kind: The problem's place among the built-in ones, or -1 for a user's.
        jobs: How many jobs there are.
        stages: How many machines, or in a hybrid flow shop stages.
        times: [job, stage]. In a flexible job shop [operation, machine], with -1 where the machine
            cannot do the operation.
        first_operation: [job], and then the number of operations.
        machines: [stage]: how many, over all factories.
        ready: [job]: the earliest start. All 0 unless the instance gives ready times.
        setups: [stage, job before, job after].
        max_wait: [job, gap], where a gap lies between two stages.
        transport: [job, gap]: the time of a loaded trip.
        return_times: [gap]: the time of an empty trip back.
        transporters: [gap]: how many.
    """

    kind: int
    jobs: int
    stages: int
    times: Ints
    first_operation: Ints
    machines: Ints
    ready: Ints
    setups: Ints
    max_wait: Ints
    transport: Ints
    return_times: Ints
    transporters: Ints


def operation_count(shop: Shop) -> int:
    return int(shop.first_operation[-1])


def copy_shop(shop: Shop) -> Shop:
    """A copy that shares no memory, for code that is not trusted to leave the data alone."""
    return Shop._make(part.copy() if isinstance(part, np.ndarray) else part for part in shop)
