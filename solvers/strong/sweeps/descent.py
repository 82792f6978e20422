"""A local search for the makespan that scans thirty-two jobs at once."""

from solvers.engine.compiling import pasted_kernel
from solvers.engine.run import Run
from solvers.strong.sweeps.sweeper import LANES, Sweeper, count_batches, fill_lanes, make_best_move
from solvers.strong.timed_sequence import LENGTH, TimedSequence


@pasted_kernel
def local_search(run: Run, timed: TimedSequence, lanes: Sweeper, makespan: int) -> int:
    """Sweep batch after batch, until all of them in a row have gained nothing."""
    length = timed.counts[LENGTH]
    if length < 2 or makespan > lanes.ceiling:
        return makespan
    batches = count_batches(lanes, timed)
    batch, failures = run.below(batches), 0
    while failures < batches:
        affordable = max(1, (run.max_evaluations - run.evaluations - 1) // (length - 1))
        moves = fill_lanes(lanes, timed, batch, affordable)
        if not run.spend(moves):
            break
        before = makespan
        if moves:
            makespan = make_best_move(lanes, timed, makespan, run.below(LANES * length))
        failures = 0 if makespan < before else failures + 1
        batch = (batch + 1) % batches
    return makespan
