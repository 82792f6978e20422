"""From a sequence in a StagedShop, mirrored or not, to the shop's own schedule."""

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import Ints, Shop
from solvers.strong.staged.placing import add_job, clear, finish
from solvers.strong.staged.shop import StagedShop


@kernel
def offer(staged: StagedShop, run: Run, sequence: Ints) -> tuple[Ints, Ints]:
    """Hand in a sequence's schedule. Returns its operations in order, and the machine of each."""
    count, stages = staged.times.size, len(staged.weights)
    state = np.empty(2 * staged.first_machine[-1] + 1, np.int64)
    log, route = np.empty(2 * count + 1, np.int64), np.empty(2 * stages + len(state), np.int64)
    order, machines = np.empty(count, np.int64), np.empty(count, np.int64)
    _decode(staged, sequence, state, route, log, order, machines)
    starts, width = log[:count], min(len(sequence), staged.first_machine[-1])
    latest = np.empty((stages, width), np.int64)
    makespan = _start_early(run.shop, staged, order, machines, starts, latest)
    run.offer_schedule(machines, starts, makespan)
    return order, machines


@tight_kernel
def _decode(
    staged: StagedShop,
    sequence: Ints,
    state: Ints,
    route: Ints,
    log: Ints,
    order: Ints,
    machines: Ints,
) -> None:
    stages, log[0] = len(staged.weights), 0
    clear(state)
    for job in sequence:
        add_job(staged, state, job, route, log)
    finish(staged, state, log)
    for place in range(len(order)):
        operation, stage = log[2 * place + 1], log[2 * place + 1] % stages
        if staged.mirrored:
            operation += stages - 1 - 2 * stage
        order[len(order) - 1 - place if staged.mirrored else place] = operation
        machines[operation] = log[2 * place + 2] - staged.first_machine[stage]


@tight_kernel
def _start_early(
    shop: Shop, staged: StagedShop, order: Ints, machines: Ints, starts: Ints, latest: Ints
) -> int:
    """Start each operation as early as it can. With waiting limits, `order` goes job by job."""
    stages, makespan = shop.stages, 0
    for stage in range(stages):
        for machine in range(latest.shape[1]):
            latest[stage, machine] = -1
    for operation in order:
        job, stage = divmod(operation, stages)
        start = starts[operation - 1] + shop.times[job, stage - 1] if stage else shop.ready[job]
        before, latest[stage, machines[operation]] = latest[stage, machines[operation]], job
        if before >= 0:
            setup = shop.setups[stage, before, job] if staged.has_setups else 0
            start = max(start, starts[before * stages + stage] + shop.times[before, stage] + setup)
        starts[operation], makespan = start, max(makespan, start + shop.times[job, stage])
        if staged.has_waiting_limits and stage == stages - 1:
            for gap in range(stages - 2, -1, -1):
                start -= shop.max_wait[job, gap] + shop.times[job, gap]
                starts[job * stages + gap] = start = max(start, starts[job * stages + gap])
    return makespan
