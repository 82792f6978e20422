"""A local search for the makespan that scans thirty-two jobs at once."""

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.lanes import as_int
from solvers.engine.run import Run
from solvers.strong.greedy.sweep import LANES, Sweeper, sweep
from solvers.strong.timed_sequence import LENGTH, TimedSequence, put_in, take_out


@tight_kernel
def fill_lanes(timed: TimedSequence, lanes: Sweeper, batch: int, batches: int, most: int) -> int:
    """Give at most `most` lanes a job, and say how many got one.

    A batch is a stretch of the sequence, which keeps sweeps short, or with setups a range of jobs.
    """
    length, numbers, used = timed.counts[LENGTH], lanes.numbers, 0
    numbers[:] = 0
    if lanes.setups is None:
        first = batch * length // batches
        used = min((batch + 1) * length // batches - first, most)
        for lane in range(used):
            numbers[lane] = first + lane + 1
    else:
        for position in range(length):
            if timed.order[position] // LANES == batch and used < most:
                numbers[timed.order[position] % LANES] = position + 1
                used += 1
    return used


@tight_kernel
def _make_best_move(timed: TimedSequence, lanes: Sweeper, makespan: int, chance: int) -> int:
    """Make the best move of a sweep, even if it only equals the makespan, and return the new one.

    The search for it begins at a random lane and position, so ties are broken by chance.
    """
    makespans, length, chosen, least = lanes.makespans, timed.counts[LENGTH], -1, makespan + 1
    for turn in range(LANES):
        lane = (chance + turn) % LANES
        if makespans[0, lane] < least:
            chosen, least = lane, as_int(makespans[0, lane])
    if chosen < 0:
        return makespan
    source, target = as_int(lanes.numbers[chosen]) - 1, chance // LANES
    while target == source or makespans[target + 1, chosen] != least:
        target = target + 1 if target + 1 < length else 0
    put_in(timed, target, take_out(timed, source))
    return least


@kernel
def local_search(run: Run, timed: TimedSequence, lanes: Sweeper, makespan: int) -> int:
    """Sweep batch after batch, until all of them in a row have gained nothing."""
    length = timed.counts[LENGTH]
    if length < 2 or makespan > lanes.ceiling:
        return makespan
    batches = -(-(length if lanes.setups is None else len(timed.order)) // LANES)
    batch, failures = run.below(batches), 0
    while failures < batches:
        affordable = max(1, (run.max_evaluations - run.evaluations - 1) // (length - 1))
        used = fill_lanes(timed, lanes, batch, batches, affordable)
        if not run.spend(used * (length - 1)):
            break
        before = makespan
        if used:
            sweep(timed, lanes, batch, makespan + 1)
            makespan = _make_best_move(timed, lanes, makespan, run.below(LANES * length))
        failures = 0 if makespan < before else failures + 1
        batch = (batch + 1) % batches
    return makespan
