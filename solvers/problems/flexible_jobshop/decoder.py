"""The flexible job shop: from an order of operations and a machine for each, to start times."""

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.shop import Ints, Shop


@kernel
def fill_starts(shop: Shop, order: Ints, machines: Ints, starts: Ints) -> int:
    """Start each operation as early as those before it allow, and return the makespan.

    `order` lists each job once for each of its steps; `machines` and `starts` are by operation.
    """
    next_operation = shop.first_operation.copy()
    job_free, machine_free = np.zeros(shop.jobs, np.int64), np.zeros(shop.stages, np.int64)
    makespan = 0
    for job in order:
        operation = next_operation[job]
        next_operation[job] += 1
        machine = machines[operation]
        starts[operation] = max(job_free[job], machine_free[machine])
        job_free[job] = machine_free[machine] = starts[operation] + shop.times[operation, machine]
        makespan = max(makespan, job_free[job])
    return makespan
